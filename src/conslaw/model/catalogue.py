"""Finding PDEs and schemes: in the catalogue by name, or in a user's file."""

import functools
import re
import unicodedata
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from conslaw.errors import InputError, located, unknown
from conslaw.model.pde import Pde
from conslaw.model.pde_file import pde_from_document
from conslaw.model.scheme import Scheme
from conslaw.model.scheme_file import scheme_from_text
from conslaw.reading.documents import parse_yaml, read_text
from conslaw.reading.shapes import as_mapping, as_text

PdeSource = Pde | str | Path | Mapping[str, Any]
_PDE_FILE = "pde.yaml"


def folder() -> Path:
    return Path(str(resources.files("conslaw.schemes")))


def pde_names() -> list[str]:
    return sorted(path.parent.name for path in folder().glob(f"*/{_PDE_FILE}"))


def load_pde(source: PdeSource, base: Path = Path()) -> Pde:
    """A PDE from its built-in name, its file (relative to `base`) or its document.

    `{name: NAME, constants: {...}}` and `{file: PATH, constants: {...}}` change only constants.
    """
    if isinstance(source, Pde):
        return source
    if not isinstance(source, str | Path):
        entries = as_mapping(source)
        is_variant = "equations" not in entries and entries.keys() & {"name", "file"}
        return _with_constants(entries, base) if is_variant else pde_from_document(source)
    if str(source).strip().casefold() in pde_names():
        return _built_in_pde(str(source).strip().casefold())
    if not is_file_name(source):
        raise unknown("PDE", str(source), pde_names())
    return _read_pde(base / source)


def read_scheme(path: Path) -> Scheme:
    text = read_text(path)
    with located(str(path)):
        return scheme_from_text(text, lambda source: load_pde(source, path.parent), path.stem)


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


def is_file_name(source: str | Path) -> bool:
    return isinstance(source, Path) or source.casefold().endswith((".yaml", ".yml"))


def _with_constants(entries: Mapping[str, Any], base: Path) -> Pde:
    if entries.keys() & {"fields", "claws", "complex"}:
        raise InputError("the key 'equations' is missing; add it.")
    key = "file" if "file" in entries else "name"
    as_mapping(entries, (key, "constants"))
    source = as_text(entries[key])
    pde = load_pde(Path(source) if key == "file" else source, base)
    with located("constants"):
        changes = as_mapping(entries.get("constants"))
        for name in changes:
            if name not in pde.constants:
                raise unknown(f"constant of {pde.name}", name, pde.constants)
    return pde_from_document({**pde.document, "constants": {**pde.constants, **changes}})


def _scheme_files(pde: Pde) -> dict[str, Path]:
    """A file is named after its scheme, so that finding one reads no other."""
    if pde.name not in pde_names() or pde.equations != _built_in_pde(pde.name).equations:
        return {}
    paths = sorted((folder() / pde.name).glob("*.yaml"))
    return {_key(path.stem): path for path in paths if path.name != _PDE_FILE}


def _key(name: str) -> str:
    return re.sub(r"[\s/()_\-−–]", "", unicodedata.normalize("NFKC", name).casefold())


def _read_pde(path: Path) -> Pde:
    """The PDE that a file holds, alone or, as a config or a scheme file does, under `pde`."""
    text = read_text(path)
    with located(str(path)):
        document = as_mapping(parse_yaml(text))
        source = document.get("pde") or document
        if not isinstance(source, Mapping):
            source = {"name": as_text(source)}
        if "equations" in source:
            return pde_from_document(source, path.stem)
        if "file" in source or is_file_name(str(source.get("name"))):
            raise InputError("the PDE is in another file; give that one.")
        return load_pde(source)


@functools.cache
def _built_in_pde(name: str) -> Pde:
    return _read_pde(folder() / name / _PDE_FILE)


_built_in_scheme = functools.cache(read_scheme)
