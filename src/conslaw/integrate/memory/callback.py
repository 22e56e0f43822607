"""Python functions that the compiled code calls.

No exception can pass through compiled code: ctypes would print it and go on with stale values. So
an exception waits until the compiled code has returned, and so does Ctrl-C.
"""

import ctypes
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from conslaw.codegen.interface import Index
from conslaw.integrate.signals import deferred_signals


class Callback:
    """A `function` of arguments with these ctypes, which returns 1 if it raises.

    Its `address` is valid for as long as this object lives.
    """

    def __init__(self, function: Callable[..., int], *types: Any) -> None:
        self._function = function
        self._pointer = ctypes.CFUNCTYPE(Index, *types)(self._call)
        self.address = ctypes.cast(self._pointer, ctypes.c_void_p).value or 0
        self.error: BaseException | None = None

    def _call(self, *arguments: Any) -> int:
        try:
            return self._function(*arguments)
        except BaseException as error:
            self.error = self.error or error
            return 1


@contextmanager
def calling_back(callbacks: Sequence[Callback]) -> Iterator[None]:
    """For a block in which compiled code may call these. Afterwards it raises what they raised."""
    with deferred_signals():
        yield
    for callback in callbacks:
        error, callback.error = callback.error, None
        if error:
            raise error
