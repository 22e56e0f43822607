"""Choosing one member of a family, from a name such as `MC8(-4,3.3)` or `MC6(beta=0.1)`."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from conslaw import limits
from conslaw.errors import InputError, unknown
from conslaw.pde import loading
from conslaw.pde.pde import Pde
from conslaw.scheme import catalogue
from conslaw.scheme.scheme import STAGE_NAMES, Member, Scheme
from conslaw.syntax.evaluation import number

_WITH_ARGUMENTS = re.compile(r"([^(]*(?:\(\d\))?)\((.*)\)\s*")


def find_family(name: str, pde: Pde, base: Path = Path()) -> tuple[Scheme, list[str]]:
    """The family that `name` means, and the formulas in its brackets."""
    if loading.is_file_name(name):
        return catalogue.read_scheme(base / name), []
    match = _WITH_ARGUMENTS.fullmatch(name)
    if match and (scheme := catalogue.find_scheme(match[1], pde)):
        return scheme, match[2].split(",") if match[2].strip() else []
    # Brackets may also belong to the name itself.
    scheme = catalogue.find_scheme(name, pde)
    if scheme and bool(match) == scheme.name.endswith(")"):
        return scheme, []
    raise catalogue.unknown_scheme(name, pde)


def read_arguments(
    slots: Sequence[str], arguments: Sequence[str], constants: Mapping[str, float] | None = None
) -> tuple[list[float], dict[str, float]]:
    """The values in a name's brackets: those given in order, and then those given by name.

    >>> read_arguments(["alpha", "beta"], ["1/2", " beta = 0.1"])
    ([0.5], {'beta': 0.1})
    """
    listed: list[float] = []
    named: dict[str, float] = {}
    for argument in arguments:
        name, _, formula = map(str.strip, argument.rpartition("="))
        if name in (*named, *slots[: len(listed)]):
            raise InputError(f"{name} is given twice in the brackets; remove one.")
        if name:
            named[name] = number(formula, constants or {})
        elif named:
            raise InputError(f"'{formula}' follows a named value, so it needs its name too.")
        else:
            listed.append(number(formula, constants or {}))
    return listed, named


def slots_of(scheme: Scheme) -> tuple[str, ...]:
    """What the brackets after the family's name may hold, in order."""
    return (*STAGE_NAMES, *scheme.parameters) if scheme.semidiscrete else scheme.parameters


def choose_member(
    scheme: Scheme, listed: Sequence[float] = (), named: Mapping[str, float] | None = None
) -> Member:
    """The member with these values, given in order or by name. Free parameters default to 0."""
    slots = slots_of(scheme)
    if len(listed) > len(slots):
        takes = f"only {', '.join(slots)}" if slots else "no parameters"
        raise InputError(
            f"{scheme.name} takes {takes}, but was given {len(listed)}. "
            "Write decimals with a point, not a decimal comma."
        )
    values = dict(zip(slots, listed, strict=False))
    for name, value in (named or {}).items():
        if name not in slots:
            raise unknown(f"parameter of {scheme.name}", name, slots)
        values[name] = value
    parameters = {name: float(values.get(name, 0)) for name in scheme.parameters}
    return Member(scheme, parameters, _stages(scheme, values) if scheme.semidiscrete else None)


def _stages(scheme: Scheme, values: Mapping[str, float]) -> tuple[int, int]:
    k, s = (float(values.get(name, 0)) for name in STAGE_NAMES)
    if not (k.is_integer() and s.is_integer() and 1 <= s <= k):
        raise InputError(
            f"{scheme.name}(k,s) needs whole numbers k >= s >= 1, as in {scheme.name}(2,1)."
        )
    if k > limits.HBVM_STAGES or s > limits.HBVM_DEGREE:
        raise InputError(
            f"{scheme.name}(k,s) is limited to k <= {limits.HBVM_STAGES} and "
            f"s <= {limits.HBVM_DEGREE}; choose smaller ones."
        )
    return int(k), int(s)
