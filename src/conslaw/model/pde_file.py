"""Reading a PDE from its document, in a file of its own or inside a config or scheme file."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from conslaw.algebra import jets
from conslaw.algebra.expansion import CONTINUOUS, expand
from conslaw.algebra.polynomial import Polynomial, dot
from conslaw.errors import InputError, located, unknown
from conslaw.model.pde import ContinuousLaw, Pde, Wave
from conslaw.reading.expression import parse
from conslaw.reading.shapes import as_mapping, as_text, as_texts

_KEYS = ("name", "description", "fields", "complex", "equations", "constants", "claws", "waves")
_DERIVATIVE = re.compile(r"(.+)_([xt]+)")


def pde_from_document(document: object, default_name: str = "pde") -> Pde:
    entries = as_mapping(document, _KEYS, required=("fields", "equations"))
    fields = as_texts(entries["fields"])
    constants = _texts_by_name(entries.get("constants"))

    def value_of(name: str) -> Polynomial:
        if name in constants:
            return Polynomial.symbol(name)
        match = _DERIVATIVE.fullmatch(name)
        field, letters = match.groups() if match else (name, "")
        if field not in fields:
            raise unknown("name", name, [*fields, *constants])
        return Polynomial.site(field, letters.count("x"), letters.count("t"))

    def read(text: str) -> Polynomial:
        return expand(parse(text), value_of, CONTINUOUS)

    with located("equations"):
        equations = tuple(map(read, as_texts(entries["equations"])))
    laws = {}
    for name, entry in as_mapping(entries.get("claws")).items():
        with located(f"claws.{name}"):
            laws[name] = _law(entry, equations, read)
    name = as_text(entries.get("name", default_name))
    return Pde(
        name=name,
        fields=fields,
        equations=equations,
        constants=constants,
        laws=laws,
        waves={key: _wave(entry) for key, entry in as_mapping(entries.get("waves")).items()},
        complex_fields={
            key: (pair[0], pair[1]) for key, pair in as_mapping(entries.get("complex")).items()
        },
        document={"name": name} | entries,
        description=as_text(entries.get("description", "")).strip(),
    )


def _law(
    entry: Any, equations: tuple[Polynomial, ...], read: Callable[[str], Polynomial]
) -> ContinuousLaw:
    if not isinstance(entry, Mapping):
        entry = {"characteristic": entry}
    entry = as_mapping(entry, ("characteristic", "aliases"), required=("characteristic",))
    characteristic = tuple(map(read, as_texts(entry["characteristic"])))
    flux, density, remainder = jets.split_divergence(dot(equations, characteristic))
    if remainder:
        raise InputError("this is not the characteristic of a conservation law.")
    return ContinuousLaw(characteristic, density, flux, as_texts(entry.get("aliases")))


def _wave(entry: object) -> Wave:
    entries = as_mapping(entry, ("description", "parameters", "exact", "initial"))
    return Wave(
        parameters=_texts_by_name(entries.get("parameters")),
        formulas=_texts_by_name(entries.get("exact") or entries.get("initial")),
        exact="exact" in entries,
        description=as_text(entries.get("description", "")).strip(),
    )


def _texts_by_name(value: object) -> dict[str, str]:
    return {name: as_text(text) for name, text in as_mapping(value).items()}
