"""Finding the scheme that a user means: in the catalogue, in a file, or in an earlier answer.

A name such as `MC8(-4,3.3)` or `MC6(beta=0.1)` also chooses one member of the family.
"""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from conslaw import limits
from conslaw.errors import InputError, located, unknown
from conslaw.pde.loading import PDE_FILE, folder, is_file_name, load_pde, pde_names
from conslaw.pde.pde import Pde
from conslaw.scheme.scheme import STAGE_NAMES, Member, Scheme
from conslaw.scheme.scheme_file import scheme_from_text
from conslaw.syntax.documents import read_text
from conslaw.syntax.evaluation import number

_WITH_ARGUMENTS = re.compile(r"([^(]*(?:\(\d\))?)\((.*)\)\s*")


def read_scheme(path: Path) -> Scheme:
    text = read_text(path)
    with located(str(path)):
        return scheme_from_text(text, lambda source: load_pde(source, path.parent), path.stem)


_built_in_scheme = functools.cache(read_scheme)


def parse_scheme(text: str) -> Scheme:
    """The scheme whose `text` this is."""
    return scheme_from_text(text, load_pde)


def schemes_of(pde: Pde) -> list[Scheme]:
    """The catalogue's schemes for `pde`; a user's own PDE has none."""
    return [_built_in_scheme(path) for path in _scheme_files(pde).values()]


def find_scheme(name: str, pde: Pde) -> Scheme | None:
    """The catalogue's family of this name, in any letter case and with or without subscripts."""
    path = _scheme_files(pde).get(_key(name))
    return _built_in_scheme(path) if path else None


def unknown_scheme(name: str, pde: Pde) -> InputError:
    if not _scheme_files(pde):
        return InputError(
            f"the catalogue has no scheme '{name}' for this PDE. Derive one with "
            "scheme: {derive: [LAW, LAW]}, or give a file with scheme: {file: PATH}."
        )
    return unknown(f"{pde.name} scheme", name, [scheme.name for scheme in schemes_of(pde)])


def find_family(name: str, pde: Pde, base: Path = Path()) -> tuple[Scheme, list[str]]:
    """The family that `name` means, and the formulas in its brackets."""
    if is_file_name(name):
        return read_scheme(base / name), []
    match = _WITH_ARGUMENTS.fullmatch(name)
    if match and (scheme := find_scheme(match[1], pde)):
        return scheme, match[2].split(",") if match[2].strip() else []
    # Brackets may also belong to the name itself.
    scheme = find_scheme(name, pde)
    if scheme and bool(match) == scheme.name.endswith(")"):
        return scheme, []
    raise unknown_scheme(name, pde)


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


def scheme_in(answer: Any) -> Scheme:
    """A `Scheme` itself, a derivation's first family, or that of `show`, `check` or a `Result`."""
    if isinstance(answer, Scheme):
        return answer
    if hasattr(answer, "families"):
        if not answer.families:
            raise InputError(f"this derivation found no scheme. {answer.conclusion}")
        return scheme_in(answer.families[0])
    held = getattr(answer, "scheme", None)
    if isinstance(held, Scheme):
        return held
    if isinstance(held, str) and hasattr(answer, "config"):
        return parse_scheme(held)
    raise InputError(
        f"a {type(answer).__name__} holds no scheme. Give a scheme's name or file, or what derive, "
        "show, solve or read_result returns."
    )


def _scheme_files(pde: Pde) -> dict[str, Path]:
    """A file is named after its scheme, so that finding one reads no other."""
    if pde.name not in pde_names() or pde.equations != load_pde(pde.name).equations:
        return {}
    return _files_in(folder() / pde.name)


@functools.cache
def _files_in(directory: Path) -> dict[str, Path]:
    paths = sorted(directory.glob("*.yaml"))
    return {_key(path.stem): path for path in paths if path.name != PDE_FILE}


def _key(name: str) -> str:
    return re.sub(r"[\s/()_\-−–]", "", unicodedata.normalize("NFKC", name).casefold())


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
