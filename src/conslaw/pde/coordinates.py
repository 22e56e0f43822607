"""The author's names for space and time. Inside conslaw they are always x and t, beside y, z."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from conslaw.errors import InputError

#: A name, or the subscript of a bracket.
_WORD = re.compile(r"(?<![\w.])[^\W\d_]\w*|(?<=[)|])_\w+")
_BRACED = re.compile(r"_\{([\w\s,]+)\}")


class Coordinates(NamedTuple):
    """What the author calls x and t, in a PDE's formulas and on its figures.

    >>> Coordinates(space="T", time="z").to_standard("A_z + z*(A^2)_TT")
    'A_t + t*(A^2)_xx'
    """

    space: str = "x"
    time: str = "t"

    def to_standard(self, text: str, kept: Collection[str] = ()) -> str:
        """A formula of the author's, in x and t. The names in `kept` are no derivatives."""
        text = _BRACED.sub(lambda match: "_" + re.sub(r"[\s,]", "", match[1]), text)
        if self == Coordinates():
            return text
        for letter in set("xt").difference(self):
            if _renamed(text, {letter: "?"}, kept) != text:
                raise InputError(
                    f"'{text[:60]}' uses {letter}, but the variables are {self.space} for space "
                    f"and {self.time} for time. Write it in those."
                )
        for letter, meaning in (("x", "space"), ("t", "time")):
            if (
                letter in self
                and getattr(self, meaning) != letter
                and re.search(rf"\bD{letter}\b", text)
            ):
                raise InputError(
                    f"D{letter} is ambiguous where {letter} is not {meaning}. Write the derivative "
                    f"with a subscript, as in (u^2)_{letter}."
                )
        return _renamed(text, {self.space: "x", self.time: "t"}, kept)

    def to_written(self, text: str, kept: Collection[str] = ()) -> str:
        """A formula in x and t, in the author's names. The names in `kept` are no derivatives."""
        return _renamed(text, {"x": self.space, "t": self.time}, kept)


def _renamed(text: str, names: Mapping[str, str], kept: Collection[str]) -> str:
    names = {"y": "y", "z": "z", **names}
    coordinate = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    derivative = re.compile(f"(.*_)((?:{coordinate})+)")

    def rename(match: re.Match[str]) -> str:
        word = match[0]
        if word in names:
            return names[word]
        if word not in kept and (parts := derivative.fullmatch(word)):
            return parts[1] + "".join(names[name] for name in re.findall(coordinate, parts[2]))
        return word

    return _WORD.sub(rename, text)
