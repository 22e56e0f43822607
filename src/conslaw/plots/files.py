"""Writing a table or a figure, in the format that the file's name asks for."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from conslaw.errors import InputError
from conslaw.io.results.location import replacing

#: With the metadata to leave out, so that the same figure is the same file.
FIGURE_FORMATS: dict[str, dict[str, None]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}


def suffix_of(path: Path, known: Collection[str]) -> str:
    """The name's ending in lower case, which must be one of the `known` ones."""
    if path.suffix.casefold() not in known:
        raise InputError(
            f"cannot tell a format from the name {path}; end it in one of {', '.join(known)}."
        )
    return path.suffix.casefold()


@contextmanager
def saving(path: Path) -> Iterator[Path]:
    """A draft to fill, so that an earlier file is replaced only by a whole one."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"the output {path} is not a file. Choose another --out.")
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path.resolve()) as draft:
            yield draft
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. Choose another --out."
        ) from None
