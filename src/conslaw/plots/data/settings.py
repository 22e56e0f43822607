"""A result's config as flat settings: which of them differ, and how they sort and read."""

import hashlib
import re
import unicodedata
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from conslaw.integrate.summary import RunSummary

#: Numbers, texts and truth values by dotted key.
Settings = Mapping[str, Any]

#: The keys that say what is solved. The others say how.
_PROBLEM = (
    "pde",
    "initial",
    "exact",
    "grid.x",
    "grid.y",
    "grid.z",
    "grid.boundary",
    "time.start",
    "time.end",
)
_ORDER = (*_PROBLEM, "scheme", "grid", "time", "solver", "reference")
#: The settings that say how the steps were taken.
STEPPING = ("time.order", "time.method")
#: What a PDE is called if its author gave it no name.
_NAMELESS = "pde"
_DECIMAL = re.compile(r"(?<![\w.])(\d+\.\d+)(e[-+]?\d+)?")
_ARGUMENTS = re.compile(r"(.*?)\(([^()]*)\)")


def flat_settings(config: Mapping[str, Any], summary: RunSummary) -> Settings:
    """All that decides the numbers. A scheme goes by its name, and data by a digest.

    The method and the order in time are those that ran, whether or not the config gave them.
    """
    pde = config["pde"] if isinstance(config["pde"], Mapping) else {"name": config["pde"]}
    plain = {key: value for key, value in config.items() if key not in ("output", "estimate")}
    plain["pde"] = {key: pde.get(key) for key in ("equations", "constants", "coefficients")}
    plain["scheme"] = summary.scheme
    plain["time"] = {**config["time"], "order": summary.time_order, "method": summary.time_method}
    named = {} if pde.get("name", _NAMELESS) == _NAMELESS else {"pde": pde["name"]}
    return named | dict(_flatten(plain))


def problem_of(settings: Settings) -> Settings:
    """The settings that say what is solved, rather than how."""
    return {key: value for key, value in settings.items() if key.startswith(_PROBLEM)}


def differing_keys(all_settings: Sequence[Settings]) -> list[str]:
    """The problem's keys first, then the scheme, then the steps."""
    keys = dict.fromkeys(key for settings in all_settings for key in settings)
    differing = [key for key in keys if len({s.get(key) for s in all_settings}) > 1]
    return sorted(differing, key=rank)


def distinguishing_keys(all_settings: Sequence[Settings], known: Sequence[Hashable]) -> list[str]:
    """As few keys as it takes to tell the results apart, given something `known` of each.

    A key that only follows from others, as dt may from dx, is not among them.
    """

    def groups(keys: Sequence[str]) -> int:
        pairs = zip(known, all_settings, strict=True)
        return len({(fact, *map(settings.get, keys)) for fact, settings in pairs})

    keys: list[str] = []
    for key in sorted(differing_keys(all_settings), key=lambda key: key not in ("pde", "scheme")):
        if groups([*keys, key]) > groups(keys):
            keys.append(key)
    return keys


def rank(key: str) -> tuple[int, bool]:
    """Where a setting stands among the columns of a table."""
    group = next((n for n, start in enumerate(_ORDER) if key.startswith(start)), len(_ORDER))
    return group, key not in ("pde", "initial.name")


def sort_key(key: str, value: Any) -> tuple[Any, ...]:
    """Numbers by size, also inside names: EC6 comes before EC10, and MC6(-8) before MC6(-1)."""
    if not isinstance(value, str):
        return () if value is None else ((), (value,))
    name, arguments = split_scheme(value) if key == "scheme" else (value, ())
    parts = re.split(r"([0-9]+)", name)
    natural = tuple(int(part) if n % 2 else part for n, part in enumerate(parts))
    # split_scheme drops trailing zeros. One is put back, so that EC6(0) lies
    # between EC6(-1) and EC6(1).
    return natural, (*arguments, 0.0)


def split_scheme(label: str) -> tuple[str, tuple[float, ...]]:
    """A name and numbers that are the same for `EC6(1)`, `ec6(1.0, 0)` and `EC₆(1,0,0)`."""
    label = unicodedata.normalize("NFKC", label).replace("−", "-").strip().casefold()
    match = _ARGUMENTS.fullmatch(label)
    try:
        arguments = [float(text) for text in match[2].split(",")] if match else []
    except ValueError:
        return label, ()
    while arguments and not arguments[-1]:
        arguments.pop()
    return match[1] if match else label, tuple(arguments)


def folded(heading: str) -> str:
    """A column's name in the form in which names are compared."""
    return "_".join(heading.casefold().split())


def one_line(value: Any) -> str:
    """A setting on one line, without control characters and without round-off in its digits."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value + 0:.10g}"
    if isinstance(value, list):
        return f"[{', '.join(map(one_line, value))}]"
    return "".join(c if c.isprintable() else "?" for c in " ".join(str(value).split()))


def rounded(texts: Sequence[str]) -> list[str]:
    """The texts with long numbers cut to four digits, or to as many as keep them all distinct.

    >>> rounded(["0.09817477042", "0.015625", "[0, 6.283185307]"])
    ['0.09817', '0.015625', '[0, 6.283]']
    """

    def cut(digits: int, number: re.Match[str]) -> str:
        is_long = len(number[1].replace(".", "").strip("0")) > digits + 1
        return f"{float(number[0]):.{digits}g}" if is_long else number[0]

    for digits in range(4, 10):
        short = [_DECIMAL.sub(partial(cut, digits), text) for text in texts]
        if len(set(short)) == len(set(texts)):
            return short
    return list(texts)


def _flatten(mapping: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in mapping.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{key}.")
        elif name in ("base64", "text"):
            yield f"{prefix}digest", hashlib.sha256(str(value).encode()).hexdigest()[:8]
        elif value is not None:
            yield key, one_line(value) if isinstance(value, list) else value
