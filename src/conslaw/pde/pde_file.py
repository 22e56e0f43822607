"""Reading a PDE from its document, in a file of its own or inside a config or scheme file."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from conslaw import limits
from conslaw.algebra import jets
from conslaw.algebra.polynomial import Polynomial, dot
from conslaw.errors import InputError, located
from conslaw.pde.fields import ComplexFields, checked_name, resolve_fields
from conslaw.pde.pde import ContinuousLaw, Pde, Wave
from conslaw.pde.terms import Reader, parse_terms
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.shapes import as_mapping, as_text, as_texts

_KEYS = ("name", "description", "fields", "complex", "equations", "constants", "claws", "waves")
_SHOWN_TERMS = 12


def pde_from_document(document: object, default_name: str = "pde") -> Pde:
    entries = as_mapping(document, _KEYS, required=("equations",))
    with located("constants"):
        constants = _formulas_by_new_name(entries.get("constants"))
    with located("complex"):
        pairs = _pairs(entries.get("complex"))
    with located("equations"):
        terms = [parse_terms(text) for text in as_texts(entries["equations"])]
    with located("fields"):
        declared = [checked_name(name) for name in as_texts(entries.get("fields"))]
        fields, pairs = resolve_fields(declared, pairs, list(map(tree.Sum, terms)), constants)
    reader = Reader(fields, pairs, constants, limits.PDE_ORDER, limits.PDE_DEGREE)
    with located("equations"):
        equations = tuple(part for sum_ in terms for part in _real(*reader.read(sum_), fields))
        _check_system(equations, fields)
    reader = replace(reader, order=limits.LAW_ORDER, degree=limits.LAW_DEGREE)
    with located("claws"):
        laws = _laws(entries.get("claws"), equations, reader)
    with located("waves"):
        waves = _waves(entries.get("waves"), reader)
    with located("name"):
        name = as_text(entries.get("name") or default_name)
    with located("description"):
        description = as_text(entries.get("description") or "").strip()
    return Pde(
        name=name,
        fields=fields,
        equations=equations,
        constants=constants,
        laws=laws,
        waves=waves,
        complex_fields=pairs,
        document={"name": name} | entries,
        description=description,
    )


def _pairs(value: object) -> ComplexFields:
    pairs = {}
    for name, entry in as_mapping(value).items():
        parts = as_texts(entry)
        if len(parts) != 2:
            raise InputError(f"give {name} a real and an imaginary part, as in {{{name}: [u, v]}}.")
        pairs[checked_name(name)] = checked_name(parts[0]), checked_name(parts[1])
    return pairs


def _real(real: Polynomial, imaginary: Polynomial, fields: Sequence[str]) -> list[Polynomial]:
    """The parts of one equation, in the order of the fields that they evolve."""
    if not (real or imaginary):
        raise InputError("an equation reduces to 0 = 0; check its signs.")

    def first_evolved(p: Polynomial) -> int:
        return min((fields.index(field) for field, _, j in p.variables if j), default=len(fields))

    return sorted(filter(None, (real, imaginary)), key=first_evolved)


def _check_system(equations: Sequence[Polynomial], fields: Sequence[str]) -> None:
    if len(equations) != len(fields):
        raise InputError(
            f"expected one real equation for each of {', '.join(fields)}, but found "
            f"{len(equations)}. A complex equation counts as two."
        )
    for equation in equations:
        if not any(j for _, _, j in equation.variables):
            raise InputError(
                f"{_some_terms(equation)} = 0 has no time derivative. Every equation must be of "
                "first order in time; use a constraint to eliminate a field."
            )
    evolved = {field for equation in equations for field, _, j in equation.variables if j}
    for field in fields:
        if field not in evolved:
            raise InputError(f"no equation holds a time derivative of {field}; give it one.")


def _laws(
    value: object, equations: Sequence[Polynomial], reader: Reader
) -> dict[str, ContinuousLaw]:
    if isinstance(value, str | list):
        raise InputError(
            "give each law with its characteristic, as in {mass: 1, momentum: u}, or leave the "
            "key out to have the laws found."
        )
    laws, taken = {}, set()
    for name, entry in as_mapping(value).items():
        with located(name):
            laws[name] = _law(entry, equations, reader)
            for spelling in (name, *laws[name].aliases):
                if spelling.casefold() in taken or not re.fullmatch(r"\w[\w-]*", spelling):
                    raise InputError(f"name each law by one word of its own, not '{spelling}'.")
                taken.add(spelling.casefold())
    return laws


def _law(entry: Any, equations: Sequence[Polynomial], reader: Reader) -> ContinuousLaw:
    if not isinstance(entry, Mapping):
        entry = {"characteristic": entry}
    entry = as_mapping(entry, ("characteristic", "aliases"), required=("characteristic",))
    parts = [reader.read(parse_terms(text)) for text in as_texts(entry["characteristic"])]
    if len(parts) != len(equations) or any(imaginary for _, imaginary in parts):
        raise InputError(
            "expected a list with one real formula for each real equation: "
            f"{'; '.join(map(_some_terms, equations))}."
        )
    characteristic = tuple(real for real, _ in parts)
    product = dot(equations, characteristic)
    flux, density, remainder = jets.split_divergence(product)
    if remainder:
        residuals = (jets.euler(product, field) for field in reader.fields)
        residual = next(filter(None, residuals), remainder)
        raise InputError(
            "this is not the characteristic of a conservation law: its product with the "
            f"equations is no divergence, and leaves the residual {_some_terms(residual)}. "
            "Leave out claws and run `conslaw laws` to find the laws."
        )
    if not density:
        raise InputError("this law is trivial: its density is zero or an x-derivative. Remove it.")
    return ContinuousLaw(characteristic, density, flux, as_texts(entry.get("aliases")))


def _waves(value: object, reader: Reader) -> dict[str, Wave]:
    waves = {}
    for name, entry in as_mapping(value).items():
        with located(name):
            waves[name] = _wave(entry, reader)
    return waves


def _wave(entry: object, reader: Reader) -> Wave:
    entries = as_mapping(entry, ("description", "parameters", "exact", "initial"))
    if ("exact" in entries) == ("initial" in entries):
        raise InputError("give one of 'exact', in x and t, and 'initial', in x.")
    key = "exact" if "exact" in entries else "initial"
    names = [*reader.fields, *reader.complex_fields]
    with located("parameters"):
        parameters = _formulas_by_new_name(entries.get("parameters"), [*names, *reader.constants])
    with located(key):
        formulas = {name: _formula(text) for name, text in as_mapping(entries[key], names).items()}
        given = [part for name in formulas for part in reader.complex_fields.get(name, (name,))]
        if sorted(given) != sorted(reader.fields):
            raise InputError(f"give one formula for each of {', '.join(reader.fields)}.")
    description = as_text(entries.get("description") or "").strip()
    return Wave(parameters, formulas, key == "exact", description)


def _formulas_by_new_name(value: object, taken: Collection[str] = ()) -> dict[str, str]:
    formulas = {}
    for name, text in as_mapping(value).items():
        with located(name):
            if text is None:
                raise InputError("the value is missing; add it.")
            formulas[checked_name(name, taken)] = _formula(text)
    return formulas


def _formula(value: object) -> str:
    """The text of a formula that is evaluated later, once its syntax is known to be sound."""
    parse(text := as_text(value))
    return text


def _some_terms(p: Polynomial) -> str:
    shown = jets.write(Polynomial(sorted(p)[:_SHOWN_TERMS]))
    return shown if len(p) <= _SHOWN_TERMS else f"{shown} + ({len(p) - _SHOWN_TERMS} more terms)"
