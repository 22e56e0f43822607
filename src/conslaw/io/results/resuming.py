"""Deciding, from what is already on disk, whether a run may start and from which step."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from conslaw.errors import ConslawWarning, InputError
from conslaw.integrate.simulation import Checkpoint
from conslaw.integrate.summary import RunSummary, Status
from conslaw.io.results.format import Heading, Origin
from conslaw.io.results.identity import differences, origin_of, same_end, same_laws
from conslaw.io.results.journal import Journal
from conslaw.io.results.location import ResultFiles
from conslaw.io.results.reader import open_result
from conslaw.problem.experiment import Experiment

#: An unfinished run that has taken longer than this is not thrown away for a forgotten --resume.
PRECIOUS_SECONDS = 60.0


@dataclass(frozen=True)
class EarlierRun:
    """What a former run left: a result, or the journal of a run that was killed."""

    path: Path
    origin: Origin
    step: int
    solve_seconds: float
    status: Status
    #: Whether a monitor ended it.
    stopped: bool = False
    #: For a journal, its rows and its last checkpoint.
    recovered: tuple[Journal, Checkpoint] | None = None

    @classmethod
    def of_result(cls, heading: Heading, path: Path) -> "EarlierRun":
        """The run that gave a result with this heading."""
        summary = heading.summary
        stopped = summary.stopped is not None
        return cls(
            path, heading.origin, summary.steps, summary.solve_seconds, summary.status, stopped
        )

    def completes(self, wanted: Origin) -> bool:
        """Whether `wanted`, which may only extend this run, needs no more steps."""
        return self.status == "complete" and (self.stopped or same_end(self.origin, wanted))

    def remove(self) -> None:
        """Delete its files."""
        if self.recovered:
            self.recovered[0].discard()
        else:
            with suppress(OSError):
                self.path.unlink()


@dataclass(frozen=True)
class StartPlan:
    """Where a run starts from, and what becomes of the files that it finds."""

    files: ResultFiles
    #: The run to continue, if any.
    earlier: EarlierRun | None
    #: Whether that run needs no more steps.
    finished: bool
    #: Where the result goes if the run is interrupted or fails.
    fallback: Path
    #: Unfinished runs, which this one's result makes obsolete.
    obsolete: Sequence[EarlierRun]

    def tidy(self, result: Path) -> None:
        """Remove the obsolete runs, now that `result` is written."""
        for earlier in self.obsolete:
            if earlier.path != result:
                earlier.remove()


def plan_start(wanted: Origin, files: ResultFiles, *, resume: bool, force: bool) -> StartPlan:
    """Refuse to replace anything but an earlier attempt at the `wanted` run, unless forced.

    The caller has claimed the `files`. With `resume` the run goes on from the furthest attempt,
    which may have had an earlier end.
    """
    found, obstacles = _survey(files)
    usable = []
    for earlier in found:
        if not differences(earlier.origin, wanted, may_extend=resume):
            usable.append(earlier)
        elif not (earlier.path == files.unfinished and earlier.status == "failed"):
            obstacles[earlier.path] = _refusal(earlier, wanted, resume)
    for earlier in usable:
        if resume and earlier.completes(wanted):
            return StartPlan(files, earlier, True, files.unfinished, usable)

    attempts = [e.path for e in usable if resume and e.path != files.output]
    for path, refusal in obstacles.items():
        if not force and not _given_up(path, attempts):
            raise InputError(refusal)
    furthest = max((e for e in usable if e.step), key=lambda e: e.step, default=None)
    if furthest and furthest.status == "interrupted" and not (resume or force):
        _object_to_starting_again(furthest)
    unfinished = [earlier for earlier in found if earlier.status != "complete"]
    expendable = not files.output.exists() or any(e.path == files.output for e in unfinished)
    fallback = files.output if expendable else files.unfinished
    return StartPlan(files, furthest if resume else None, False, fallback, unfinished)


def check_resumable(stored: Origin, wanted: Origin) -> None:
    """Refuse to go on from a result in memory, unless the `wanted` run only extends it."""
    listed = differences(stored, wanted, may_extend=True)
    if not same_laws(stored, wanted):
        listed.append("the laws differ")
    if listed:
        raise InputError(
            f"cannot resume this result: {'; '.join(listed)}. Only a later time.end may differ. "
            "Undo the change, or leave out resume to start again."
        )


def finished_summary(experiment: Experiment, path: Path | None = None) -> RunSummary | None:
    """The summary at `path` (by default its output) if that is this very experiment, complete."""
    try:
        with open_result(path or experiment.output) as result:
            same = not differences(result.heading.origin, origin_of(experiment))
    except InputError:
        return None
    return result.summary if same and result.summary.status == "complete" else None


def _object_to_starting_again(earlier: EarlierRun) -> None:
    if earlier.solve_seconds > PRECIOUS_SECONDS:
        raise InputError(
            f"{earlier.path} holds this run up to step {earlier.step}. Pass --resume to go on from "
            "there, or --force to start again."
        )
    advice = f"--resume would go on from step {earlier.step} in {earlier.path}"
    warnings.warn(f"starting again, though {advice}.", ConslawWarning, stacklevel=2)


def _survey(files: ResultFiles) -> tuple[list[EarlierRun], dict[Path, str]]:
    """The runs in these files, and a refusal for each other file that has one of their names."""
    found, obstacles = [], {}
    for path in filter(Path.exists, (files.output, files.unfinished)):
        try:
            with open_result(path) as result:
                earlier = EarlierRun.of_result(result.heading, path)
            if path == files.unfinished and earlier.status == "complete":
                raise InputError(f"{path} is a finished result, but this run may need its name.")
            found.append(earlier)
        except InputError as error:
            obstacles[path] = f"{error} Choose another --output, or pass --force to replace it."
    journal = Journal(files.journal)
    if recovered := journal.recover():
        origin, last = recovered
        reached = last.step, last.solve_seconds
        found.append(
            EarlierRun(files.journal, origin, *reached, "interrupted", recovered=(journal, last))
        )
    return found, obstacles


def _given_up(obstacle: Path, attempts: Sequence[Path]) -> bool:
    """Whether this experiment has already run beside the obstacle, for which it needed --force."""
    return any(attempt.stat().st_mtime > obstacle.stat().st_ctime for attempt in attempts)


def _refusal(earlier: EarlierRun, wanted: Origin, resume: bool) -> str:
    listed = "; ".join(differences(earlier.origin, wanted, may_extend=resume))
    if resume:
        return (
            f"cannot resume {earlier.path}: {listed}. Only a later time.end may differ. Undo the "
            "change, choose another --output, or pass --force to start again."
        )
    if differences(earlier.origin, wanted, may_extend=True):
        cure = "Choose another --output"
    else:
        cure = "Pass --resume to extend it, choose another --output"
    return (
        f"{earlier.path} holds the result of a different config: {listed}. {cure}, or pass --force "
        "to replace it."
    )
