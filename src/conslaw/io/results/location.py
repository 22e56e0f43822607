"""The place of one result on disk, with the files that a run keeps beside it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from conslaw.errors import InputError


@dataclass(frozen=True)
class Slot:
    output: Path

    @property
    def unfinished(self) -> Path:
        """Where an interrupted or failed run goes if `output` holds something worth more."""
        return self.output.with_name(f"{self.output.stem}.unfinished{self.output.suffix}")

    @property
    def journal(self) -> Path:
        return self.output.parent / f"{self.output.name}.journal"


def is_journal(path: Path) -> bool:
    return path.suffix == ".journal" and os.path.isdir(path)  # noqa: PTH112, as it never raises


def not_written_yet(journal: Path) -> str:
    """What to tell someone who looks for a result and finds its journal."""
    return (
        f"{journal} is the journal of a run that has not written its result yet. If that run was "
        "killed, run its config again with --resume."
    )


@contextmanager
def claim(output: Path) -> Iterator[Slot]:
    """The slot of `output`, for this run alone. The claim ends with the process at the latest."""
    import filelock

    try:
        if output.is_symlink():
            output = output.resolve()
        if output.exists() and not output.is_file():
            raise InputError(f"the output {output} is not a file. Give a name such as result.h5.")
        output.parent.mkdir(parents=True, exist_ok=True)
        lock_file = output.with_name(f".{output.name}.lock")
        held = filelock.FileLock(lock_file).acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"another run is writing {output}. Wait for it, or choose another --output."
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot write {output}: {error.strerror or error}. Choose another --output."
        ) from None
    with held:
        try:
            yield Slot(output)
        finally:
            # Safe while the lock is held: filelock rejects a lock on a file that is unlinked.
            with suppress(OSError):
                lock_file.unlink()
