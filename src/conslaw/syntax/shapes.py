"""Checks that a part of a PDE or scheme document has the shape that its key calls for."""

from collections.abc import Collection, Mapping
from typing import Any

from conslaw.errors import InputError, unknown


def as_mapping(
    value: object, known: Collection[str] | None = None, required: Collection[str] = ()
) -> dict[str, Any]:
    """`value` as a dict; an absent value is an empty one."""
    if value is None:
        value = {}
    if not isinstance(value, Mapping):
        raise InputError("expected keys with values, such as {key: value}.")
    for key in value:
        if known is not None and key not in known:
            error = unknown("key", str(key), known)
            error.key = str(key)
            raise error
    for key in required:
        if value.get(key) is None:
            raise InputError(f"the key '{key}' is missing; add it.")
    return {str(key): entry for key, entry in value.items()}


def as_text(value: object) -> str:
    """A single value as text, whether it came from YAML or from Python."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(
            "expected a single value; put a formula in quotes if it holds commas or brackets."
        )
    return str(value)


def as_texts(value: object) -> tuple[str, ...]:
    """A list of values, where one value alone stands for a list of one."""
    if value is None:
        return ()
    return tuple(map(as_text, value if isinstance(value, list | tuple) else [value]))


def as_count(value: object) -> int:
    """A positive whole number."""
    text = as_text(value)
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) > 0):
        raise InputError(f"expected a positive whole number, not '{text}'.")
    return int(text)
