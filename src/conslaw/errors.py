"""The ways in which conslaw refuses or fails, and helpers that word them."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class ConslawError(Exception):
    """Base of every error that conslaw raises on purpose. The message is meant for the user."""


class InputError(ConslawError):
    """The input is wrong; the message names the place and the cure. Exit status 2.

    Its attribute `key` is the key at fault, such as `time.dt`, or empty if no one key is.
    """

    def __init__(self, problem: object = "", *, key: str = "") -> None:
        super().__init__(f"{key}: {problem}" if key else problem)
        self.key = key
        #: The message is these places, outermost first, and then the problem.
        self.places: tuple[str, ...] = (key,) if key else ()
        self.problem = str(problem)

    def within(self, *places: str) -> "InputError":
        """The same error with more places before its own."""
        error = type(self)(": ".join((*places, str(self))))
        error.key, error.places, error.problem = self.key, (*places, *self.places), self.problem
        return error


class ComputationError(ConslawError):
    """The input was sound, but the computation failed or the claim is false. Exit status 1."""


class ConslawWarning(UserWarning):
    """The run can go on, but its numbers may not mean what the user hopes."""

    def __init__(self, *args: object) -> None:
        # `warnings.warn` makes the instance before it consults its filters, so none is missed.
        super().__init__(*args)
        texts = _collected.get()
        if texts is not None and str(self) not in texts:
            texts.append(str(self))


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that gains the text of each `ConslawWarning` that this thread gives in the block.

    The warnings are shown as usual. Where blocks are nested, only the innermost collects them.
    """
    texts: list[str] = []
    token = _collected.set(texts)
    try:
        yield texts
    finally:
        _collected.reset(token)


@contextmanager
def withheld_warnings() -> Iterator[list[str]]:
    """As `collected_warnings`, but they are not shown."""
    hidden = warnings.catch_warnings(action="ignore", category=ConslawWarning)
    with hidden, collected_warnings() as texts:
        yield texts


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """An error for a name that is not among the `known` ones, suggesting the nearest."""
    import difflib

    names = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), names, n=1)
    hint = f" Did you mean '{names[nearest[0]]}'?" if nearest else ""
    return InputError(
        f"unknown {kind} '{name}'.{hint} Known: {', '.join(names.values()) or 'none'}."
    )


@contextmanager
def located(place: str) -> Iterator[None]:
    """Prefix any `InputError` raised in the block with the file or other place that it concerns."""
    try:
        yield
    except InputError as error:
        raise error.within(place) from None


@contextmanager
def concerning(key: str) -> Iterator[None]:
    """As `located`, for a config's dotted key, which also goes before the error's own `key`."""
    try:
        yield
    except InputError as error:
        outer = error.within(key)
        outer.key = f"{key}.{error.key}" if error.key else key
        raise outer from None
