"""The files of one result: their names, claiming them, and replacing one safely."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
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


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to fill, which takes the place of `path` unless the block raises.

    The draft's name is fixed, so that a killed run leaves no litter that the next one would not
    reuse. The caller therefore has to be the only writer.
    """
    draft = draft_of(path)
    try:
        yield draft
        with draft.open("r+b") as stream:
            os.fsync(stream.fileno())
        draft.replace(path)
        sync_folder(path.parent)
    finally:
        with suppress(OSError):
            draft.unlink()


def sync_folder(folder: Path) -> None:
    """Put the names in `folder` on disk, or a power cut could undo a rename but not what followed.

    Windows and some network file systems cannot, and then there is nothing more to be done.
    """
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def draft_of(path: Path) -> Path:
    """The hidden file in which `replacing` prepares `path`."""
    return path.with_name(f".{path.name}.draft")
