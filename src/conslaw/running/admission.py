"""Deciding, from what is already on disk, whether a run may start and from which step."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from conslaw.errors import ConslawWarning, InputError
from conslaw.results import reader
from conslaw.results.content import Checkpoint, Origin, Status
from conslaw.results.journal import Journal
from conslaw.results.slot import Slot
from conslaw.running.identity import differences


@dataclass(frozen=True)
class Earlier:
    """What a former run left: a result, or the journal of a run that was killed."""

    path: Path
    origin: Origin
    step: int
    status: Status
    recovered: tuple[Journal, Checkpoint] | None = None


@dataclass(frozen=True)
class Admission:
    #: The run to continue, if any.
    earlier: Earlier | None
    #: Where the result goes if the run is interrupted or fails.
    fallback: Path
    #: Unfinished results, which this run's own result makes obsolete.
    obsolete: tuple[Path, ...]


def admit(wanted: Origin, slot: Slot, *, resume: bool, force: bool) -> Admission:
    """Refuse to replace anything but an earlier attempt at the same experiment, unless forced."""
    found, obstacles = _survey(slot)
    usable = []
    for earlier in found:
        if not differences(earlier.origin, wanted, may_extend=resume):
            usable.append(earlier)
        elif not (earlier.path == slot.unfinished and earlier.status == "failed"):
            obstacles[earlier.path] = _refusal(earlier, wanted, resume)
    furthest = max(usable, key=lambda earlier: earlier.step, default=None)
    if not force and not (resume and furthest and furthest.step == wanted.steps):
        for path, refusal in obstacles.items():
            if not _given_up(path, (e.path for e in usable if e.path != slot.output)):
                raise InputError(refusal)
    if furthest and 0 < furthest.step < wanted.steps and not resume:
        warnings.warn(
            f"starting again, though --resume would go on from step {furthest.step} in "
            f"{furthest.path}.",
            ConslawWarning,
            stacklevel=2,
        )
    unfinished = tuple(e.path for e in found if e.status != "complete" and not e.recovered)
    expendable = slot.output in unfinished or not slot.output.exists()
    return Admission(
        earlier=furthest if resume and furthest and furthest.step else None,
        fallback=slot.output if expendable else slot.unfinished,
        obsolete=unfinished,
    )


def _survey(slot: Slot) -> tuple[list[Earlier], dict[Path, str]]:
    """The runs in the slot, and a refusal for each file there that is none."""
    found, obstacles = [], {}
    for path in filter(Path.exists, (slot.output, slot.unfinished)):
        try:
            with reader.opened(path) as file:
                summary = reader.summary_of(file, path)
                found.append(Earlier(path, reader.origin_of(file), summary.steps, summary.status))
        except InputError as error:
            obstacles[path] = f"{error} Choose another --output, or pass --force to replace it."
    journal = Journal(slot.journal)
    if recovered := journal.recover():
        origin, last = recovered
        found.append(Earlier(slot.journal, origin, last.step, "interrupted", (journal, last)))
    return found, obstacles


def _given_up(obstacle: Path, attempts: Iterable[Path]) -> bool:
    """Whether this experiment has already run beside the obstacle, for which it needed --force."""
    return any(attempt.stat().st_mtime > obstacle.stat().st_ctime for attempt in attempts)


def _refusal(earlier: Earlier, wanted: Origin, resume: bool) -> str:
    listed = "; ".join(differences(earlier.origin, wanted, may_extend=resume))
    if resume:
        return (
            f"cannot resume {earlier.path}: {listed}. Only a later time.end may differ. Undo the "
            "change, choose another --output, or pass --force to start again."
        )
    extends = not differences(earlier.origin, wanted, may_extend=True)
    return (
        f"{earlier.path} holds the result of a different config: {listed}. "
        f"{'Pass --resume to extend it, choose' if extends else 'Choose'} another --output, or "
        "pass --force to replace it."
    )
