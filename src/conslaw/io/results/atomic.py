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
    finally:
        with suppress(OSError):
            draft.unlink()


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")
