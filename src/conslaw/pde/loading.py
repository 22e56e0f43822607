"""Finding a PDE: among the built-in ones by name, in a user's file, or in a mapping."""

import functools
import re
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from conslaw.errors import InputError, located, unknown
from conslaw.pde import public
from conslaw.pde.pde import Pde
from conslaw.pde.reading.pde_file import pde_from_document
from conslaw.syntax.documents import are_sympy, as_mapping, as_text, parse_yaml, read_text

PdeSource = Pde | str | Path | Mapping[str, Any]

PDE_FILE = "pde.yaml"


@functools.cache
def folder() -> Path:
    """Where the built-in PDEs and their schemes are, one folder for each PDE."""
    return Path(str(resources.files("conslaw.schemes")))


@functools.cache
def pde_names() -> Sequence[str]:
    """The names of the built-in PDEs."""
    return sorted(path.parent.name for path in folder().glob(f"*/{PDE_FILE}"))


def load_pde(source: PdeSource, base: Path = Path()) -> Pde:
    """A PDE from its built-in name, its file (relative to `base`) or its document.

    A `Pde` is returned as it is, SymPy equations are read, and a scheme or a result gives its own
    PDE. A mapping with `name` or `file` in place of `equations` gives that PDE with other values
    for its `constants` or `coefficients`.

    >>> load_pde({"name": "kdv", "constants": {"mu": "0.022^2"}}).constants
    {'epsilon': '1', 'mu': '0.022^2'}
    """
    if isinstance(source, Pde):
        return source
    if are_sympy(source):
        return public.Pde.from_sympy(source)
    if (held := _held_by(source)) is not None:
        return load_pde(held, base)
    if not isinstance(source, str | Path):
        entries = as_mapping(source)
        is_variant = "equations" not in entries and entries.keys() & {"name", "file"}
        return _with_other_values(entries, base) if is_variant else pde_from_document(source)
    name = re.sub(r"[\s_–]+", "-", str(source).strip().casefold())
    if name in pde_names():
        return _built_in_pde(name)
    if not is_file_name(source):
        raise unknown("PDE", str(source), pde_names())
    return _read_pde(base / source)


def is_file_name(source: str | Path) -> bool:
    """Whether `source` names a file, and not something built in."""
    return isinstance(source, Path) or source.casefold().endswith((".yaml", ".yml"))


def _held_by(source: Any) -> Any:
    """The PDE of what `find_laws`, `derive`, `show` or `solve` has returned, or else None."""
    for holder in (source, getattr(source, "scheme", None)):
        if isinstance(pde := getattr(holder, "pde", None), Pde):
            return pde
    return source.config["pde"] if hasattr(source, "config") else None


def _with_other_values(entries: Mapping[str, Any], base: Path) -> Pde:
    if entries.keys() & {"fields", "claws", "complex"}:
        raise InputError("the key 'equations' is missing; add it.")
    key = "file" if "file" in entries else "name"
    as_mapping(entries, (key, "constants", "coefficients"))
    source = as_text(entries[key])
    pde = load_pde(Path(source) if key == "file" else source, base)
    document = {**pde.document, "constants": pde.constants}
    for kind in ("constants", "coefficients"):
        values = as_mapping(document.get(kind))
        with located(kind):
            for name, value in as_mapping(entries.get(kind)).items():
                if name not in values:
                    raise unknown(f"{kind.removesuffix('s')} of {pde.name}", name, values)
                values[name] = value
                document[kind] = values
    return pde_from_document(document)


def _read_pde(path: Path) -> Pde:
    """The PDE that a file holds, alone or, as a config or a scheme file does, under `pde`."""
    text = read_text(path)
    with located(str(path)):
        document = as_mapping(parse_yaml(text))
        source = document.get("pde") or document
        if not isinstance(source, Mapping):
            source = {"name": as_text(source)}
        if "equations" in source:
            grid = document.get("grid")
            if across := [axis for axis in "yz" if isinstance(grid, Mapping) and axis in grid]:
                source = {"dimensions": 1 + len(across), **source}
            return pde_from_document(source, path.stem)
        if "file" in source or is_file_name(str(source.get("name"))):
            raise InputError("the PDE is in another file; give that one.")
        return load_pde(source)


@functools.cache
def _built_in_pde(name: str) -> Pde:
    return _read_pde(folder() / name / PDE_FILE)
