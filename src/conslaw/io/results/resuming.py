"""Deciding, from what is already on disk, whether a run may start and from which step."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from conslaw.errors import ConslawWarning, InputError
from conslaw.io.results import reader
from conslaw.io.results.content import Checkpoint, Origin, Status
from conslaw.io.results.identity import differences
from conslaw.io.results.journal import Journal
from conslaw.io.results.location import Slot

#: An unfinished run that has taken longer than this is not thrown away for a forgotten --resume.
PRECIOUS_SECONDS = 60.0


@dataclass(frozen=True)
class Earlier:
    """What a former run left: a result, or the journal of a run that was killed."""

    path: Path
    origin: Origin
    step: int
    solve_seconds: float
    status: Status
    recovered: tuple[Journal, Checkpoint] | None = None

    def remove(self) -> None:
        if self.recovered:
            self.recovered[0].discard()
        else:
            with suppress(OSError):
                self.path.unlink()


@dataclass(frozen=True)
class Admission:
    #: The run to continue, if any. It may need no more steps.
    earlier: Earlier | None
    #: Where the result goes if the run is interrupted or fails.
    fallback: Path
    #: Unfinished runs, which this one's result makes obsolete.
    obsolete: Sequence[Earlier]

    def tidy(self, result: Path) -> None:
        for earlier in self.obsolete:
            if earlier.path != result:
                earlier.remove()


def admit(wanted: Origin, slot: Slot, *, resume: bool, force: bool) -> Admission:
    """Refuse to replace anything but an earlier attempt at the same experiment, unless forced."""
    found, obstacles = _survey(slot)
    usable = []
    for earlier in found:
        if not differences(earlier.origin, wanted, may_extend=resume):
            usable.append(earlier)
        elif not (earlier.path == slot.unfinished and earlier.status == "failed"):
            obstacles[earlier.path] = _refusal(earlier, wanted, resume)
    furthest = max((e for e in usable if e.step), key=lambda e: e.step, default=None)
    if resume and furthest and furthest.step == wanted.steps:
        return Admission(furthest, slot.unfinished, usable)

    attempts = [e.path for e in usable if resume and e.path != slot.output]
    for path, refusal in obstacles.items():
        if not force and not _given_up(path, attempts):
            raise InputError(refusal)
    if furthest and furthest.status == "interrupted" and not (resume or force):
        _object_to_starting_again(furthest)
    unfinished = [earlier for earlier in found if earlier.status != "complete"]
    expendable = not slot.output.exists() or any(e.path == slot.output for e in unfinished)
    fallback = slot.output if expendable else slot.unfinished
    return Admission(furthest if resume else None, fallback, unfinished)


def _object_to_starting_again(earlier: Earlier) -> None:
    if earlier.solve_seconds > PRECIOUS_SECONDS:
        raise InputError(
            f"{earlier.path} holds this run up to step {earlier.step} of {earlier.origin.steps}. "
            "Pass --resume to go on from there, or --force to start again."
        )
    advice = f"--resume would go on from step {earlier.step} in {earlier.path}"
    warnings.warn(f"starting again, though {advice}.", ConslawWarning, stacklevel=2)


def _survey(slot: Slot) -> tuple[list[Earlier], dict[Path, str]]:
    """The runs in the slot, and a refusal for each other file that has one of its names."""
    found, obstacles = [], {}
    for path in filter(Path.exists, (slot.output, slot.unfinished)):
        try:
            summary, origin = reader.read_heading(path)
            if path == slot.unfinished and summary.status == "complete":
                raise InputError(f"{path} is a finished result, but this run may need its name.")
            found.append(
                Earlier(path, origin, summary.steps, summary.solve_seconds, summary.status)
            )
        except InputError as error:
            obstacles[path] = f"{error} Choose another --output, or pass --force to replace it."
    journal = Journal(slot.journal)
    if recovered := journal.recover():
        origin, last = recovered
        found.append(
            Earlier(
                slot.journal, origin, last.step, last.solve_seconds, "interrupted", (journal, last)
            )
        )
    return found, obstacles


def _given_up(obstacle: Path, attempts: Sequence[Path]) -> bool:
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
