"""Finding a scheme: in the catalogue by name, or in a user's file."""

import functools
import re
import unicodedata
from pathlib import Path

from conslaw.errors import InputError, located, unknown
from conslaw.pde.loading import PDE_FILE, folder, load_pde, pde_names
from conslaw.pde.pde import Pde
from conslaw.scheme.scheme import Scheme
from conslaw.scheme.scheme_file import scheme_from_text
from conslaw.syntax.documents import read_text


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


def _scheme_files(pde: Pde) -> dict[str, Path]:
    """A file is named after its scheme, so that finding one reads no other."""
    if pde.name not in pde_names() or pde.equations != load_pde(pde.name).equations:
        return {}
    paths = sorted((folder() / pde.name).glob("*.yaml"))
    return {_key(path.stem): path for path in paths if path.name != PDE_FILE}


def _key(name: str) -> str:
    return re.sub(r"[\s/()_\-−–]", "", unicodedata.normalize("NFKC", name).casefold())


_built_in_scheme = functools.cache(read_scheme)
