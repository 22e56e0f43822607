"""Replacing a file so that, whatever happens, it is either the old one or the whole new one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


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
