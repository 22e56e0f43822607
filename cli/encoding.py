"""Printing mathematics to a stream whose encoding lacks some of its characters.

That is the rule on Windows once output goes to a file or a pipe: cp1251 has no Greek letters, and
cp932 no superscripts.
"""

import codecs
import io
import re
import unicodedata
from typing import TextIO

_HANDLER = "conslaw-spell"
_SIGNS = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("·×⋅", "*"),
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "±": "+-",
    "→": "->",
    "∂": "d",
    "√": "sqrt",
    "∞": "inf",
    "∫": "integral ",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def spell_out_missing_characters(stream: TextIO | None) -> None:
    """Make `stream` write `eta` for an η that it cannot encode, where it would have raised."""
    if isinstance(stream, io.TextIOWrapper):
        codecs.register_error(_HANDLER, _replacement)
        stream.reconfigure(errors=_HANDLER)


def _replacement(error: UnicodeError) -> tuple[str | bytes, int]:
    """The spelling of the first character that failed, and where to go on."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, position = error.object, error.start
    character = text[position]
    if "\udc80" <= character <= "\udcff":
        # A byte of a file's name that Python could not decode.
        return bytes([ord(character) - 0xDC00]), position + 1
    if _is_superscript(character):
        end = position
        while end < len(text) and _is_superscript(text[end]):
            end += 1
        return "^" + "".join(map(_spelled, text[position:end])), end
    return _spelled(character), position + 1


def _is_superscript(character: str) -> bool:
    return unicodedata.decomposition(character).startswith("<super>")


def _spelled(character: str) -> str:
    """In ASCII: a Greek letter by its name, a sign as it is typed, and any other by its code."""
    # The compatibility form turns subscripts into digits, and variants such as ϵ into letters.
    plain = unicodedata.normalize("NFKC", character)
    if plain.isascii():
        return plain
    if plain in _SIGNS:
        return _SIGNS[plain]
    if greek := _GREEK.fullmatch(unicodedata.name(plain[0], "")):
        name = greek[2].lower().replace("lamda", "lambda")
        return name if greek[1] == "SMALL" else name.capitalize()
    return character.encode("ascii", "backslashreplace").decode()
