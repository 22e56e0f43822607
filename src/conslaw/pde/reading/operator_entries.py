"""The key `operators`, and the operator that undoes KP's outer derivative."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import integrate_in_space
from conslaw.algebra.polynomial import Polynomial, Term
from conslaw.algebra.variables import AXES, Jet
from conslaw.errors import InputError, located
from conslaw.pde.coordinates import Coordinates
from conslaw.pde.operators import Definition, Operator, Table, length, scattered_points
from conslaw.pde.reading.fields import checked_name
from conslaw.pde.reading.formulas import Reader
from conslaw.pde.reading.terms import parse_formula
from conslaw.pde.structure import evolved_in, jets_of, rates_in
from conslaw.syntax import tree
from conslaw.syntax.documents import as_mapping, as_text, is_sympy
from conslaw.syntax.evaluation import IMAGINARY_UNITS, check_names, constant_values, evaluate
from conslaw.syntax.functions import FUNCTIONS, MULTIPLIERS
from conslaw.syntax.printing import write_text

#: The key of a table's places, for each way to give an operator.
PLACES = {"symbol": "k", "kernel": "x"}
_OF_SCHEMES = ("central", "central_flux", "divided")


def plain_operators(value: object, axes: tuple[str, ...]) -> dict[str, Any]:
    """The key's value as a file could hold it: functions as formulas, and arrays as lists."""
    entries = as_mapping(value)
    for name, entry in entries.items():
        for kind in PLACES.keys() & entry.keys() if isinstance(entry, Mapping) else ():
            with located(name), located(kind):
                entries[name] = {**entry, kind: _plain(entry[kind], kind, axes)}
    return entries


def _plain(given: Any, kind: str, axes: tuple[str, ...]) -> Any:
    if callable(given) and not is_sympy(given):
        if formula := traced(given, kind, axes):
            return formula
        raise InputError(
            "this function does more than a formula can, so it needs a grid to be tabulated on. "
            "Give it in a config, or write it with NumPy's elementwise functions alone."
        )
    if not isinstance(given, Mapping):
        return given
    try:
        table = {key: np.asarray(column) for key, column in given.items()}
    except ValueError:
        return given  # The lists are ragged, which `_table` explains.
    if np.iscomplexobj(values := table.get("values", 0)):
        table |= {"values": np.real(values), "imaginary": np.imag(values)}
    return {key: column.tolist() for key, column in table.items()}


def traced(function: Callable[..., Any], kind: str, axes: tuple[str, ...]) -> str | None:
    """The formula of a function of the wave vector or the place, or of each of their components."""
    from conslaw.syntax.tracing import traced_formula

    stem, at = PLACES[kind], scattered_points(axes)
    components = {axis if kind == "kernel" else f"k{axis}": at[axis] for axis in axes}
    whole = "k" if kind == "symbol" else f"sqrt({' + '.join(f'{axis}^2' for axis in axes)})"
    lone = {stem: at["x"]} if len(axes) == 1 else {whole: length(at)}
    for arguments in (lone, components):
        if formula := traced_formula(function, list(arguments)):
            expected = function_values(function, list(arguments.values()))
            values = evaluate(parse_formula(formula), {**components, **lone})
            with np.errstate(all="ignore"):
                differs = np.abs(values - expected) > 1e-9 * np.abs(expected) + 1e-250
            return None if differs.any() else formula
    return None


def function_values(function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
    """Those of a caller's function, which may take only one number at a time."""

    def one_by_one(*numbers: float) -> Any:
        try:
            return function(*numbers)
        except ArithmeticError:
            return np.nan

    for attempt in (function, np.vectorize(one_by_one, otypes=[complex])):
        try:
            with np.errstate(all="ignore"):
                return attempt(*map(np.copy, arguments)) + np.zeros(np.shape(arguments[0]), complex)
        except Exception as error:  # The caller's code may fail in any way.
            failure = error
    raise InputError(
        f"the function gave no number for each point ({type(failure).__name__}: {failure}). In "
        "several dimensions it must be a formula in NumPy's functions, or take the length alone."
    )


def read_operators(
    value: object,
    constants: Mapping[str, str],
    taken: Collection[str],
    coordinates: Coordinates,
    axes: tuple[str, ...],
) -> dict[str, Operator]:
    """The operators that a document declares, with the parts that its constants give them."""
    entries, operators = as_mapping(value), dict[str, Operator]()
    values = constant_values(constants) if entries else {}
    names = [*constants, *taken]
    for written, entry in entries.items():
        with located(written):
            name = checked_name(written, names)
            if name.casefold() in FUNCTIONS or name in _OF_SCHEMES:
                raise InputError(f"the name '{name}' already means a function; choose another.")
            if not (isinstance(entry, Mapping) and len(as_mapping(entry, PLACES)) == 1):
                raise InputError(
                    "give its symbol or its kernel, as in {symbol: sqrt(tanh(k)/k)} or "
                    "{kernel: exp(-abs(x))/2}."
                )
            ((kind, given),) = as_mapping(entry).items()
            with located(kind):
                definition = _definition(kind, given, values, coordinates, axes)
                operators[name] = Operator.of(name, definition, values)
            parts = [part.name for part in operators[name].parts if part.name != name]
            names += [name, *(checked_name(part, names) for part in parts)]
    return operators


def built_in_operators(
    equations: str, taken: Collection[str], axes: tuple[str, ...]
) -> dict[str, Operator]:
    """Those that this text calls."""
    called = [name for name in MULTIPLIERS if re.search(rf"\b{name}\s*\(", equations)]
    return {name: _built_in(name, axes) for name in called if name not in taken}


def without_outer_derivatives(
    reader: Reader, equations: Sequence[Polynomial[Jet]]
) -> tuple[Reader, list[Polynomial[Jet]], tuple[tuple[str, Polynomial[Jet]], ...]]:
    """In several dimensions, (u_t + A)_x + R = 0 as u_t + A + inverse_Dxx(R_x) = 0.

    R must be linear with constant coefficients, so that u keeps the mean 0 along each line. Without
    an R nothing fixes the constant of integration, and the equation stays as it is. Returns the
    reader with the inverses, the equations, and `Pde.zero_means`.
    """
    equations, zero_means, evolved = list(equations), [], evolved_in(*equations)
    for index, equation in enumerate(equations if len(reader.axes) > 1 else ()):
        # An equation with no time derivative, as v_x = u_y, determines the field that has none.
        unknown = rates_in(equation) or {v for v in jets_of(equation) if v.quantity not in evolved}
        outer = [a for a in reader.axes if all(v.along(a) and v.time < 2 for v in unknown)]
        if len(outer) != 1:
            continue
        (axis,) = outer
        inner, rest = integrate_in_space(equation, axis)
        if not rest:
            continue
        if not all(map(_is_linear, rest)):
            raise InputError(
                f"beside an outer derivative in {axis}, the terms {jets.write_typed(rest)} must be "
                "linear, with constant coefficients, as in (u_t + u*u_x + u_xxx)_x + u_yy = 0."
            )
        inverse = _built_in(f"inverse_D{axis}{axis}", reader.axes)
        reader = replace(reader, operators={**reader.operators, inverse.name: inverse})
        # Whatever else would give a line a mean is balanced by the constant of integration.
        means = integrate_in_space(inner, axis)[1].select(lambda term: not _is_linear(term))
        under = jets.D(rest + jets.D(means, axis), axis)
        equations[index] = inner - means + elementary.multiplied(inverse.parts, under)
        zero_means.append((axis, rest))
    return reader, equations, tuple(zero_means)


def _built_in(name: str, axes: tuple[str, ...]) -> Operator:
    symbol = MULTIPLIERS[name].symbol
    for axis in AXES[len(axes) :]:
        if f"k{axis}" in symbol:
            raise InputError(
                f"{name} needs the axis {axis}; give the grid {axis}: [START, END].",
                key="equations",
            )
    return Operator.of(name, Definition("symbol", symbol, axes), {})


def _is_linear(term: Term[Jet]) -> bool:
    return len(term.variables) == 1 and jets.is_field(term.variables[0])


def _definition(
    kind: str,
    given: Any,
    constants: Mapping[str, float],
    coordinates: Coordinates,
    axes: tuple[str, ...],
) -> Definition:
    if isinstance(given, Mapping):
        return Definition(kind, _table(kind, given, is_radial=len(axes) > 1), axes)
    text = as_text(given)
    formula = parse_formula(_in_x(text, coordinates, constants) if kind == "kernel" else text)
    components = [f"k{axis}" for axis in axes]
    arguments = ["k", *components] if kind == "symbol" else axes
    check_names(formula, [*arguments, *constants])
    names = tree.names(formula)
    if kind == "symbol" and "k" in names.intersection(constants) and names.isdisjoint(components):
        raise InputError("k is one of the constants here. Write kx for the wavenumber.")
    definition = Definition(kind, write_text(formula), axes)
    values = definition.values(scattered_points(axes), constants)
    is_meant = not names.isdisjoint(set(IMAGINARY_UNITS).difference(constants))
    if np.nan_to_num(np.imag(values)).any() and not is_meant:
        raise InputError(
            f"this is complex where {arguments[0]} is negative. Write abs({arguments[0]}) under "
            "roots, logarithms and powers that are not whole."
        )
    return definition


def _in_x(kernel: str, coordinates: Coordinates, constants: Collection[str]) -> str:
    """A kernel may call the distance x, whatever the coordinate is called, unless x is the time."""
    is_in_x = coordinates.time != "x" and "x" in tree.names(parse_formula(kernel))
    return kernel if is_in_x else coordinates.to_standard(kernel, constants)


def _table(kind: str, given: Mapping[str, Any], is_radial: bool) -> Table:
    """A symbol that is given for k ≥ 0 alone is that of an operator which keeps fields real."""
    key = PLACES[kind]
    entries = as_mapping(given, (key, "values", "imaginary"), required=(key, "values"))
    try:
        places, values = (np.array(entries[name], float) for name in (key, "values"))
        values = values + 1j * np.array(entries.get("imaginary", 0), float)
    except (TypeError, ValueError):
        places = values = np.zeros(0)
    if places.ndim != 1 or places.shape != values.shape or len(places) < 2:
        raise InputError(f"give {key} and values as two lists of numbers, of the same length.")
    order = np.argsort(places)
    places, values = places[order], values[order]
    if not (np.isfinite([places, values]).all() and np.diff(places).all()):
        raise InputError(f"every number must be finite, and no {key} may stand twice.")
    return Table(tuple(places.tolist()), tuple(values.tolist()), kind == "symbol" and not is_radial)
