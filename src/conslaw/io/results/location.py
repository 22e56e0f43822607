"""The place of one result on disk, with the files that a run keeps beside it."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from conslaw.errors import ComputationError, InputError


@dataclass(frozen=True)
class ResultFiles:
    """The names that belong to the result at `output`.

    >>> ResultFiles(Path("wave.h5")).unfinished.name
    'wave.unfinished.h5'
    """

    output: Path

    @property
    def unfinished(self) -> Path:
        """Where an interrupted or failed run goes if `output` holds something worth more."""
        return self.output.with_name(f"{self.output.stem}.unfinished{self.output.suffix}")

    @property
    def journal(self) -> Path:
        """The folder that holds a run's work until the result is written."""
        return self.output.parent / f"{self.output.name}.journal"


def is_journal(path: Path) -> bool:
    """Whether `path` is the folder of a journal."""
    return path.suffix == ".journal" and os.path.isdir(path)  # noqa: PTH112, as it never raises


def not_written_yet(journal: Path) -> str:
    """What to tell someone who looks for a result and finds its journal."""
    return (
        f"{journal} is the journal of a run that has not written its result yet. If that run was "
        "killed, run its config again with --resume."
    )


@contextmanager
def claim(output: Path) -> Iterator[ResultFiles]:
    """The files of `output`, for this run alone. The claim ends with the process at the latest."""
    from conslaw.io.results.locking import exclusive

    with ExitStack() as held:
        try:
            if output.is_symlink():
                output = output.resolve()
            if output.exists() and not output.is_file():
                raise InputError(
                    f"the output {output} is not a file. Give a name such as result.h5."
                )
            output.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(exclusive(output))
        except OSError as error:
            raise InputError(
                f"cannot write {output}: {error.strerror or error}. Choose another --output."
            ) from None
        yield ResultFiles(output)


@contextmanager
def writing_to(output: Path, retry: str = "run the same command with --resume") -> Iterator[None]:
    """Word a failure of the disk for the user, with what to do when it is mended."""
    try:
        yield
    except OSError as error:
        raise ComputationError(
            f"cannot write {output}: {error.strerror or error}. No earlier result was changed. "
            f"Mend that, then {retry}."
        ) from None
