"""A config as it was written, before it is checked: loading it and overriding its values.

One from Python is first brought to the plain forms that YAML gives.
"""

import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from conslaw import limits
from conslaw.errors import InputError, concerning, located, unknown
from conslaw.grid.axes import END_NAMES
from conslaw.io.config.keys import KEYS, SECTIONS, TOP_LEVEL, alternatives
from conslaw.pde.pde import Pde
from conslaw.scheme.catalogue import scheme_in
from conslaw.scheme.scheme import STAGE_NAMES, Member, Scheme
from conslaw.syntax.documents import (
    KeyPath,
    are_sympy,
    is_sympy,
    parse_document,
    parse_yaml,
    read_text,
)


@dataclass(frozen=True, eq=False)
class Config:
    """A config's data, and what is needed to find its files and to name its lines."""

    #: Nested dicts and lists. Scalars from YAML are still the text that was typed.
    data: Mapping[str, Any]
    #: The folder that input files are relative to.
    base: Path = Path()
    #: What the result is called unless `output.path` says otherwise.
    name: str = "run"
    #: The file as messages name it, if there is one.
    origin: str = ""
    #: The line of each key, by its path in lower case; 0 where the value has been overridden.
    lines: Mapping[KeyPath, int] = field(default_factory=dict)
    #: The result that the config was stored in, if it comes from one.
    result: Path | None = None


ConfigSource = Config | Mapping[str, Any] | str | os.PathLike[str]


def load_config(source: ConfigSource) -> Config:
    """A config from a YAML file, a result file, a mapping, or YAML text of several lines.

    >>> load_config("{pde: bbm, time: {end: 5}}").data
    {'pde': 'bbm', 'time': {'end': '5'}}
    """
    if isinstance(source, Config):
        return source
    if isinstance(source, Mapping):
        return Config(plain(source), Path.cwd())
    if isinstance(source, str) and ("\n" in source or source.lstrip().startswith("{")):
        return _parsed(source, Config({}, Path.cwd()))
    path = Path(source)
    blank = Config({}, path.absolute().parent, path.stem, str(path))
    if path.suffix.casefold() in (".h5", ".hdf5"):
        from conslaw.io.data.binary import read_stored_config

        text = read_stored_config(path)
        # As JSON it is free of the limits on YAML, so it may hold data of any size.
        with suppress(ValueError, RecursionError):
            if isinstance(data := json.loads(text), dict):
                return replace(blank, data=plain(data), result=path)
    else:
        text = read_text(path)
    with located(str(path)):
        return _parsed(text, blank)


def with_values(config: ConfigSource, values: Mapping[str, Any]) -> Config:
    """A copy of `config` with the value at each dotted key replaced; `None` removes a key.

    A whole section is set before any key inside it, whatever their order.

    >>> with_values({"time": {"end": 5, "dt": 0.1}}, {"time.steps": 20}).data
    {'time': {'end': 5, 'steps': 20}}
    """
    config = load_config(config)
    changes = {split_key(key): plain(value) for key, value in values.items()}
    data = config.data
    for path in sorted(changes, key=len):
        for rival in _rivals(path) if changes[path] is not None else ():
            if rival not in changes:
                data = _assigned(data, rival, None)
        with concerning(".".join(path)):
            data = _assigned(data, path, changes[path])
    changed = {folded(path) for path in changes}
    lines = {
        path: line
        for path, line in config.lines.items()
        if not any(path[: len(prefix)] == prefix for prefix in changed)
    }
    return replace(config, data=data, lines=lines | dict.fromkeys(changed, 0))


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """The values for `with_values` from texts such as `time.dt=0.01` or `grid.x=[0, 2*pi]`.

    >>> parse_assignments(["grid.x=[0, 2*pi]", "reference=null"])
    {'grid.x': ['0', '2*pi'], 'reference': None}
    """
    values = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        with located(f"--set {assignment[:80]}"):
            if not (key and equals):
                raise InputError("write KEY=VALUE, as in --set time.dt=0.01.")
            if not text:
                raise InputError(f"the value is missing; to remove the key, write {key}=null.")
            split_key(key)
            values[key] = parse_yaml(text)
    return values


def split_key(key: str) -> KeyPath:
    """The path that a dotted key names, with the fixed keys in lower case.

    >>> split_key("Reference.Time.dt")
    ('reference', 'time', 'dt')
    """
    section, *rest = (part.strip() for part in str(key).split("."))
    section = section.casefold()
    if section not in TOP_LEVEL:
        dotted = [f"{name}.{key}" for name, keys in SECTIONS.items() for key in keys]
        for candidate in dotted:
            if candidate.endswith(f".{section}"):
                raise InputError(f"unknown key '{key}'. Did you mean '{candidate}'?")
        raise unknown("key", section, TOP_LEVEL)
    if not all(rest) or len(rest) > limits.DOCUMENT_DEPTH:
        raise InputError(f"cannot read the key '{key[:80]}'; write it like time.dt.")
    if section == "sweep" and rest:
        return section, ".".join(rest)
    if section == "reference" and rest:
        return section, *split_key(".".join(rest))
    if section in SECTIONS and rest:
        if rest[0].casefold() not in SECTIONS[section]:
            raise unknown(f"key of {section}", rest[0], SECTIONS[section])
        rest[0] = rest[0].casefold()
    return section, *rest


def is_wave_name(text: str) -> bool:
    """Whether the bare value of `initial` or `exact` is a name rather than a formula."""
    return re.fullmatch(r"[^\W\d]\w{2,}(?:[- ][^\W\d]\w+)*", text.strip()) is not None


def folded(path: KeyPath) -> KeyPath:
    """The path in lower case, as `Config.lines` has it."""
    return tuple(key.casefold() for key in path)


def _parsed(text: str, blank: Config) -> Config:
    data, lines = parse_document(text)
    if not isinstance(data, dict):
        raise InputError(
            "this is not a config. It needs the keys pde, scheme, grid, time and initial, "
            "each written as 'key: value' with a space after the colon."
        )
    return replace(blank, data=data, lines={folded(path): line for path, line in lines.items()})


def _rivals(path: KeyPath) -> list[KeyPath]:
    """The keys that say what this one does in another way."""
    declared = KEYS.get(".".join(path[-2:]))
    group = alternatives(path[-2], declared.choice) if declared and declared.choice else ()
    return [(*path[:-1], key) for key in group if key != path[-1]]


def _assigned(section: Any, path: KeyPath, value: Any, name: str = "") -> Any:
    """A copy of `section` with the value at `path` replaced; what is untouched is shared."""
    key, rest = path[0], path[1:]
    if name == "initial" and isinstance(section, list):
        return _assigned_in_part(section, path, value)
    entries = _long_form(section, name)
    if key not in entries:
        key = next((typed for typed in entries if typed.casefold() == key.casefold()), key)
    if rest and key in entries and (name, key.casefold()) == ("grid", "boundary"):
        entries[key] = _boundary_form(entries[key], entries, rest[0])
    if rest and (value is not None or entries.get(key) is not None):
        entries[key] = _assigned(entries.get(key), rest, value, path[0])
    elif value is None:
        entries.pop(key, None)
    else:
        entries[key] = value
    return entries


def _assigned_in_part(parts: list[Any], path: KeyPath, value: Any) -> list[Any]:
    """`initial.0.c` is the key `c` of the first part."""
    if not (path[0].isdecimal() and int(path[0]) < len(parts)):
        raise InputError(f"'initial' is a list; name a part from 0, as in initial.0.{path[-1]}.")
    parts, index = list(parts), int(path[0])
    if path[1:]:
        parts[index] = _assigned(parts[index], path[1:], value, "initial")
    elif value is None:
        del parts[index]
    else:
        parts[index] = value
    return parts


def _boundary_form(boundary: Any, grid: Mapping[str, Any], key: str) -> Any:
    """A mapping in which `key` can be set. For one end, a kind that serves for all is repeated."""
    if isinstance(boundary, Mapping) and (key == "sponge" or "sponge" not in boundary):
        return boundary
    if key == "sponge" or boundary is None or str(boundary).casefold() == "periodic":
        return {}
    axes = ["x", *(key.casefold() for key in grid if key.casefold() in ("y", "z"))]
    return {end: boundary for axis in axes for end in END_NAMES[axis]}


def _long_form(section: Any, name: str) -> dict[str, Any]:
    """A section as a mapping, in which one key can be set."""
    if name in ("pde", "scheme"):
        section = pde_form(section) if name == "pde" else scheme_form(section)
    if section is None or isinstance(section, Mapping):
        return dict(section or {})
    is_formula = name in ("initial", "exact") and not is_wave_name(str(section))
    is_auto = name == "scheme" and str(section).casefold() == "auto"
    if is_formula or is_auto or any(name in ends for ends in END_NAMES.values()):
        return {}
    if not (name in KEYS and KEYS[name].short_form and isinstance(section, str)):
        raise InputError(f"'{name}' has no keys inside it; set it as a whole.")
    return {KEYS[name].short_form: section}


def plain(value: Any, depth: int = 0) -> Any:
    """A copy of a caller's data as dicts, lists and scalars, with SymPy's expressions as text.

    Arrays, functions and conslaw's own objects stay as they are.

    >>> plain({"x": (0, np.float64(2)), "endpoint": None})
    {'x': [0, 2.0]}
    """
    if depth > limits.DOCUMENT_DEPTH:
        raise InputError(f"the config is nested past the limit of {limits.DOCUMENT_DEPTH} levels.")
    if type(value) in (str, int, float, bool):
        return value
    if isinstance(value, Mapping):
        entries = {}
        for key, entry in value.items():
            if entry is not None:
                name = str(plain(key, depth))
                if name == "equations" and are_sympy(entry):
                    from conslaw.syntax.sympy_formulas import as_typed

                    entry = as_typed(entry)
                entries[name] = plain(entry, depth + 1)
        return entries
    if isinstance(value, list | tuple | range):
        return [plain(entry, depth + 1) for entry in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if is_sympy(value):
        from conslaw.syntax.sympy_formulas import formula_text

        return formula_text(value)
    if hasattr(value, "__array__") and not callable(value):
        array = _array(value)
        return array if array.ndim else array.item()
    return value


def _array(value: Any) -> Any:
    """NaN for what a mask hides; and xarray's named axes as (z, y, x), each increasing."""
    if np.ma.is_masked(value):
        return np.ma.filled(value * 1.0, np.nan)
    if hasattr(value, "sortby") and hasattr(value, "dims"):
        value = value.sortby([name for name in value.dims if name in value.coords])
        value = value.transpose(..., *(name for name in "zyx" if name in value.dims))
    return np.asarray(value)


def pde_form(value: Any) -> Any:
    """The document of a `Pde`, or of that of a scheme or an answer; other values are unchanged."""
    if isinstance(stored := getattr(value, "config", None), Mapping):
        return plain(stored["pde"])
    pde = getattr(getattr(value, "scheme", value), "pde", value)
    return plain(pde.document) if isinstance(pde, Pde) else value


def scheme_form(value: Any) -> Any:
    """A `Scheme`, or that of an answer or a result, as a mapping; other values are unchanged."""
    if isinstance(stored := getattr(value, "config", None), Mapping):
        return plain(stored["scheme"])
    if isinstance(member := getattr(value, "member", value), Member):
        return member_settings(member)
    if isinstance(value, Scheme) or hasattr(value, "families") or hasattr(value, "scheme"):
        return {"text": scheme_in(value).text}
    return value


def member_settings(member: Member) -> dict[str, Any]:
    """The value of `scheme` that gives this member with no other file."""
    stages = dict(zip(STAGE_NAMES, member.stages or (), strict=False))
    return {"text": member.scheme.text, **stages, **member.parameters}
