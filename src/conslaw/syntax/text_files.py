"""Text files as editors and spreadsheets save them, on any system."""

import codecs
import re
import stat
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from conslaw.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: No-break and thin spaces, and invisible marks, which come along with text from web pages.
_PASTED = {"\u00a0": " ", "\u2009": " ", "\u202f": " ", "\u200b": "", "\ufeff": ""}


def read_plain_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with `\\n` for every line end."""
    with opening(path), path.open("rb") as file:
        # A pipe or a device reports no size, so the read itself is bounded as well.
        too_large = path.stat().st_size > limit or len(content := file.read(limit + 1)) > limit
    if too_large:
        raise InputError(
            f"{path} is larger than the limit of {limit // 10**6} MB. Check that it is the "
            "right file; long tables of data belong in a .npy or .h5 file."
        )
    text = _decode(content).rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain text, in UTF-8.")
    return tidy(text)


def tidy(text: str) -> str:
    """The text with plain line ends and spaces, and without invisible marks."""
    for typed, meant in {"\r\r\n": "\n", "\r\n": "\n", "\r": "\n", **_PASTED}.items():
        text = text.replace(typed, meant)
    return text


def plain_spelling(word: str) -> str:
    """A key or a heading without its letter case, and with Greek letters by name.

    >>> plain_spelling("Re Ψ₁")
    're psi1'
    """
    word = unicodedata.normalize("NFKC", word).casefold()
    return re.sub("[α-ω]", lambda letter: _greek_name(letter[0]), word)


def _greek_name(letter: str) -> str:
    return unicodedata.name(letter).split()[-1].casefold().replace("lamda", "lambda")


@contextmanager
def opening(path: Path) -> Iterator[None]:
    """Report a file that is missing or cannot be read as bad input."""
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise InputError(f"{path} is a folder; name a file in it.")
    except FileNotFoundError:
        raise InputError(f"there is no file {path}.{_nearest_file(path)}") from None
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from None
    try:
        yield
    except OSError as error:
        raise _unreadable(path, error) from None


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}.")


def _nearest_file(path: Path) -> str:
    import difflib

    with suppress(OSError):
        names = [neighbour.name for neighbour in path.parent.iterdir()]
        for name in difflib.get_close_matches(path.name, names, n=1, cutoff=0.75):
            return f" Did you mean {path.with_name(name)}?"
    return " Check its name and folder."


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    # UTF-16 without a mark shows itself by the zero half of each ASCII character.
    start = content[:200]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) // 4 > start[1 - offset :: 2].count(0):
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # All that carries meaning is ASCII, on which the code pages agree.
        return content.decode("cp1252", errors="replace")
