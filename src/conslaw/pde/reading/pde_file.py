"""Reading a PDE from its document, in a file of its own or inside a config or scheme file."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from conslaw import limits
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.rings import cancel_common_factors
from conslaw.algebra.variables import AXES, Jet
from conslaw.errors import InputError, located
from conslaw.pde import public
from conslaw.pde.coordinates import Coordinates
from conslaw.pde.pde import Pde, Wave
from conslaw.pde.reading.coefficients import WrittenOut, read_coefficients
from conslaw.pde.reading.fields import ComplexFields, checked_name, resolve_fields
from conslaw.pde.reading.fixed_weights import with_fixed_weight
from conslaw.pde.reading.formulas import Reader
from conslaw.pde.reading.listed_laws import read_laws
from conslaw.pde.reading.operator_entries import (
    built_in_operators,
    plain_operators,
    read_operators,
    without_outer_derivatives,
)
from conslaw.pde.reading.reduction import Weigh, first_order_system
from conslaw.pde.reading.terms import in_axes, parse_formula, parse_terms, refuse_unsupported
from conslaw.pde.reading.weighting import Sampler, Weighting
from conslaw.pde.structure import evolved_in, fields_in, rates_in
from conslaw.syntax import tree
from conslaw.syntax.documents import as_count, as_mapping, as_text, as_texts
from conslaw.syntax.parser import parse

_KEYS = (
    "name",
    "description",
    "fields",
    "complex",
    "variables",
    "dimensions",
    "equations",
    "constants",
    "coefficients",
    "operators",
    "weights",
    "keep_pressure",
    "claws",
    "waves",
)


def pde_from_document(
    document: object, default_name: str = "pde", sample: Sampler | None = None
) -> Pde:
    """The PDE that a mapping describes, with the laws that it lists verified.

    Its keys are those of docs/equations.md. `sample` gives the known functions' values in a run,
    which decide what an equation may be divided by.

    >>> pde_from_document({"equations": "I*psi_t + psi_xx = x^2*psi"}).fields
    ('u', 'v')
    """
    entries = as_mapping(document, _KEYS, required=("equations",))
    try:
        return _read(entries, default_name, sample)
    except InputError as error:
        # In one dimension y and z are free names, so only a document that needs them has more.
        if "dimensions" in entries or (dimensions := _dimensions_used(entries)) == 1:
            raise
        try:
            return _read(entries | {"dimensions": dimensions}, default_name, sample)
        except InputError as further:
            raise (error if "no derivative in time" in str(further) else further) from None


def _dimensions_used(entries: Mapping[str, Any]) -> int:
    """How many the formulas seem to have, if they do have derivatives along x."""
    text = " ".join(str(entries.get(key)) for key in ("equations", "coefficients", "operators"))
    variables = entries.get("variables")
    taken = [*variables.values()] if isinstance(variables, Mapping) else []
    if not (taken or re.search(r"_\{?[xyzt]*x|[Ll]ap|Dx|operators", f"{text} {[*entries]}")):
        return 1
    for count in (3, 2):
        axis = AXES[count - 1]
        if axis not in taken and re.search(rf"(\b[kD]?|_\{{?[xyzt]*){axis}[xyzt]*\b", text):
            return count
    return 1


def _read(entries: dict[str, Any], default_name: str, sample: Sampler | None) -> Pde:
    typed, formulas, taken = _as_typed(entries, default_name)
    keep_pressure = str(entries.get("keep_pressure", False)).casefold()
    if keep_pressure not in ("true", "false"):
        raise InputError("expected true or false.", key="keep_pressure")

    def completed(weigh: Weigh, weigh_new: Weigh | None) -> Pde:
        pde = replace(typed, equations=tuple(map(weigh, typed.equations)))
        with located("equations"):
            pde = first_order_system(pde, taken, weigh_new, keep_pressure == "true")
        with located("claws"):
            laws = read_laws(entries.get("claws"), pde)
        with located("waves"):
            return replace(pde, laws=laws, waves=_waves(entries.get("waves"), pde))

    if "claws" in entries and "weights" not in entries:
        # If the characteristics are not for this form, they may be for the one that `laws` prints.
        with suppress(InputError):
            return completed(lambda equation: with_fixed_weight(equation, formulas), None)
    weighting = Weighting(typed, formulas, sample)
    names = [*formulas.reader.declared, *formulas.reader.definitions]
    with located("weights"):
        texts = list(as_texts(entries.get("weights")))
    used = itertools.count()

    def weighted(equation: Polynomial[Jet]) -> Polynomial[Jet]:
        """With the next of the document's weights, or with one that is chosen and added to them."""
        with located("weights"):
            if (index := next(used)) == len(texts):
                chosen = "1" if "weights" in entries else jets.write(weighting.weight(equation))
                texts.append(typed.variables.to_written(chosen, names))
            weight = _weight(typed.variables.to_standard(texts[index], names), formulas.reader)
        return weighting.weighted(equation, weight)

    pde = completed(weighted, weighted)
    if len(texts) > next(used):
        raise InputError("there are more of them than real equations.", key="weights")
    is_only_form = set(texts) == {"1"} and not pde.known_functions
    return pde if is_only_form else replace(pde, weights=tuple(texts))


def _as_typed(entries: dict[str, Any], default_name: str) -> tuple[Pde, WrittenOut, list[str]]:
    """The real equations before weights and reduction, their formulas, and the names in use."""
    with located("name"):
        name = as_text(entries.get("name") or default_name)
    with located("description"):
        description = as_text(entries.get("description") or "").strip()
    with located("variables"):
        coordinates = _coordinates(entries.get("variables"))
    with located("dimensions"):
        axes = _axes(entries.get("dimensions", 1), coordinates)
    with located("constants"):
        constants = _constants(entries.get("constants"), [*coordinates, *axes[1:]])
    with located("coefficients"):
        coefficients = read_coefficients(entries.get("coefficients"), constants, coordinates, axes)
    taken = [*constants, *coefficients.names, *coordinates, *axes]
    with located("operators"):
        if "operators" in entries:
            entries = entries | {"operators": plain_operators(entries["operators"], axes)}
        operators = read_operators(entries.get("operators"), constants, taken, coordinates, axes)
    fieldless = Reader(
        (),
        {},
        constants,
        order=limits.PDE_ORDER,
        degree=limits.PDE_DEGREE,
        coefficients=coefficients.functions,
        definitions=coefficients.complex_formulas,
        axes=axes,
        operators=built_in_operators(str(entries["equations"]), taken, axes) | operators,
    )
    reader, equations = _real_system(entries, coordinates, fieldless)
    with located("equations"):
        reader, equations, zero_means = without_outer_derivatives(reader, equations)
    typed = public.Pde(
        name=name,
        description=description,
        fields=tuple(reader.fields),
        complex_fields=reader.complex_fields,
        equations=tuple(map(cancel_common_factors, equations)),
        constants=constants,
        coefficients=coefficients.values,
        coefficient_functions=coefficients.functions,
        variables=coordinates,
        axes=axes,
        operators=reader.operators,
        zero_means=zero_means,
        laws={},
        waves={},
        document={"name": name} | entries,
    )
    return typed, WrittenOut(reader, coefficients), taken


def _weight(text: str, reader: Reader) -> Polynomial[Jet]:
    weight, imaginary = reader.read((parse_formula(text),))
    if imaginary or not weight or rates_in(weight):
        raise InputError(f"{text} is no weight: it must be real, not 0, and free of rates.")
    return weight


def _coordinates(value: object) -> Coordinates:
    entries = as_mapping(value, Coordinates._fields)
    if isinstance(entries.get("space"), list):
        raise InputError(
            "space renames x alone, as in {space: X}. Call the further axes y and z, in that order."
        )
    coordinates = Coordinates(**{key: as_text(name).strip() for key, name in entries.items()})
    for name in coordinates:
        if name not in Coordinates() and (checked_name(name) != name or "_" in name):
            raise InputError(f"'{name}' cannot name a coordinate; use letters and digits only.")
    if coordinates.space == coordinates.time:
        raise InputError(
            f"space and time are both called {coordinates.space}; name each of them, as in "
            "{time: z, space: t}."
        )
    return coordinates


def _axes(dimensions: object, coordinates: Coordinates) -> tuple[str, ...]:
    if as_count(dimensions) > len(AXES):
        raise InputError("there can be 1, 2 or 3.")
    axes = AXES[: as_count(dimensions)]
    if twice := set(axes[1:]).intersection(coordinates):
        raise InputError(f"{twice.pop()} is an axis here, so variables must use another name.")
    return axes


def _constants(value: object, coordinates: Collection[str]) -> dict[str, str]:
    constants = _formulas_by_new_name(value, coordinates)
    for name, formula in constants.items():
        if tree.names(parse(formula)).intersection(coordinates):
            raise InputError(f"{name} depends on a coordinate; move it to the key 'coefficients'.")
    return constants


def _real_system(
    entries: Mapping[str, Any], coordinates: Coordinates, reader: Reader
) -> tuple[Reader, list[Polynomial[Jet]]]:
    """The real equations as they were written, and the reader that knows their fields."""
    constants = [*reader.constants, *reader.axes[1:], *reader.operators]
    coefficients = [*reader.coefficients, *reader.definitions]
    with located("fields"):
        declared = [checked_name(name, coordinates) for name in as_texts(entries.get("fields"))]
    with located("complex"):
        pairs, complex_names = _complex_entry(entries.get("complex"))
    complex_names.update(reader.definitions)
    with located("equations"):
        names = [*declared, *pairs, *constants, *coefficients]
        texts = [coordinates.to_standard(text, names) for text in as_texts(entries["equations"])]
    try:
        with located("equations"):
            written = [
                tuple(in_axes(term, reader.axes, names) for term in parse_terms(text))
                for text in texts
            ]
        while True:
            with located("fields"):
                fields, complex_fields = resolve_fields(
                    declared, pairs, written, constants, coefficients, complex_names
                )
            reader = replace(reader, fields=fields, complex_fields=complex_fields)
            with located("equations"):
                parts = [_real_parts(*reader.read(terms), fields) for terms in written]
            more = _driven_by_complex(parts, reader) - complex_names
            if sum(map(len, parts)) <= len(fields) or not more:
                break
            complex_names |= more
    except InputError:
        # What cannot be read may be an operator that deserves to be refused by its name.
        with located("equations"):
            refuse_unsupported(texts, names)
        raise
    equations = [equation for pair in parts for equation in pair]
    if len(equations) != len(fields):
        raise InputError(
            f"expected one real equation for each of {', '.join(fields)}, but found "
            f"{len(equations)}. A complex equation counts as two. A given function of x and t "
            "goes under coefficients.",
            key="equations",
        )
    return reader, equations


def _complex_entry(value: object) -> tuple[ComplexFields, set[str]]:
    """The complex fields whose parts are named, and those that are only listed."""
    if isinstance(value, str | list):
        return {}, set(map(checked_name, as_texts(value)))
    pairs = {}
    for name, entry in as_mapping(value).items():
        parts = as_texts(entry)
        if len(parts) != 2:
            raise InputError(f"give {name} a real and an imaginary part, as in {{{name}: [u, v]}}.")
        pairs[checked_name(name)] = checked_name(parts[0]), checked_name(parts[1])
    return pairs, set()


def _real_parts(
    real: Polynomial[Jet], imaginary: Polynomial[Jet], fields: Sequence[str]
) -> list[Polynomial[Jet]]:
    """The parts of one equation, in the order of the fields that they evolve."""
    if not (real or imaginary):
        raise InputError("an equation reduces to 0 = 0; check its signs.")

    def first_evolved(p: Polynomial[Jet]) -> tuple[int, int]:
        evolved = [(-v.time, fields.index(v.quantity)) for v in rates_in(p)]
        return min(evolved, default=(0, 0))

    return sorted(filter(None, (real, imaginary)), key=first_evolved)


def _driven_by_complex(parts: Sequence[Sequence[Polynomial[Jet]]], reader: Reader) -> set[str]:
    """The fields that were taken as real, although the equation that determines them is complex."""
    real_fields = set(reader.fields).difference(*reader.complex_fields.values())
    evolved = evolved_in(*itertools.chain(*parts))
    driven = (evolved_in(*pair) or fields_in(*pair) - evolved for pair in parts if len(pair) == 2)
    return real_fields & set().union(*driven)


def _waves(value: object, pde: Pde) -> dict[str, Wave]:
    waves = {}
    for name, entry in as_mapping(value).items():
        with located(name):
            waves[name] = _wave(entry, pde)
    return waves


def _wave(entry: object, pde: Pde) -> Wave:
    entries = as_mapping(entry, ("description", "parameters", "exact", "initial"))
    if ("exact" in entries) == ("initial" in entries):
        raise InputError("give one of 'exact', in x and t, and 'initial', in x.")
    key = "exact" if "exact" in entries else "initial"
    names = [*pde.fields, *pde.complex_fields]
    with located("parameters"):
        taken = [*names, *pde.constants, *pde.coefficients, *pde.variables]
        parameters = _formulas_by_new_name(entries.get("parameters"), taken)
    with located(key):
        rates = [f"{name}_{pde.variables.time}" for name in names if pde.auxiliary]
        texts = as_mapping(entries[key], [*names, *rates])
        formulas = {name: _formula(text) for name, text in texts.items()}
        given = [part for name in formulas for part in pde.complex_fields.get(name, (name,))]
        missing = set(pde.written_fields).difference(given)
        if len(missing) > len(pde.constraints) or len(set(given)) < len(given):
            raise InputError(f"give one formula for each of {', '.join(pde.written_fields)}.")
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
