"""Reading the equation and the data once, for many configs that differ only in their scheme."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from conslaw.errors import ConslawWarning, collected_warnings

T = TypeVar("T")


class SharedParts:
    """What `resolve` has read for configs that are the same but for `scheme` and `output.path`.

    >>> shared = SharedParts()
    >>> shared.once("data", lambda: 1), shared.once("data", lambda: 2)
    (1, 1)
    """

    def __init__(self) -> None:
        self._parts: dict[str, tuple[Any, list[str]]] = {}

    def once(self, name: str, read: Callable[[], T]) -> T:
        """What `read` gave when this part was first asked for. Its warnings come every time."""
        if name not in self._parts:
            silenced = warnings.catch_warnings(action="ignore", category=ConslawWarning)
            with silenced, collected_warnings() as given:
                self._parts[name] = read(), given
        part: T = self._parts[name][0]
        for text in self._parts[name][1]:
            warnings.warn(text, ConslawWarning, stacklevel=2)
        return part
