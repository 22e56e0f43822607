"""A PDE and its conservation laws to SymPy, and a PDE from it.

Equations from SymPy are written out as the document that a PDE file holds, and read like one.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import AXES, Jet
from conslaw.errors import InputError, located, unknown
from conslaw.pde.display import coordinate_names, jets_tree, one_or_each
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.syntax.documents import is_sympy
from conslaw.syntax.parser import parse
from conslaw.syntax.sympy_formulas import Vocabulary, as_typed, formula_text, plain_name
from conslaw.syntax.typesetting import counted


@dataclass(frozen=True, repr=False)
class SymbolicLaw:
    """A law in SymPy: equations · characteristic = Dx flux + Dt density - source.

    For a scheme, forward differences stand in the place of Dx and Dt.

    Attributes
    ----------
    characteristic : tuple
        One expression for each equation.
    density, flux, source : SymPy expression
        The source of a conservation law is 0. In several dimensions `flux` is a tuple with a part
        for each axis, and for a law that holds only as a total it is None.
    """

    characteristic: tuple[Any, ...]
    density: Any
    flux: Any
    source: Any

    def __repr__(self) -> str:
        return "<SymbolicLaw: characteristic, density, flux and source in SymPy>"


@dataclass(frozen=True, repr=False)
class SymbolicPde:
    """What `to_sympy` gives for a PDE.

    Attributes
    ----------
    equations : tuple
        The real system of first order in time. Each expression is 0.
    laws : mapping
        A `SymbolicLaw` for each name.
    x, t : SymPy symbol
        The coordinates, under the PDE's own names.
    axes : tuple
        The coordinates of space: x, and any y and z.
    fields : mapping
        The function u(x, t) for each name.
    symbols : mapping
        Every symbol other than the coordinates, by name.
    values : mapping
        For `subs`: the value of each constant, and the formula of each named coefficient.
    """

    equations: tuple[Any, ...]
    laws: Mapping[str, SymbolicLaw]
    x: Any
    t: Any
    axes: tuple[Any, ...]
    fields: Mapping[str, Any]
    symbols: Mapping[str, Any]
    values: Mapping[Any, Any]

    def __repr__(self) -> str:
        equations = counted(len(self.equations), "equation")
        return f"<{type(self).__name__}: {equations}; laws: {', '.join(self.laws) or 'none'}>"


def symbolic_pde(pde: Pde, laws: Mapping[str, ContinuousLaw] | None, using: Any) -> SymbolicPde:
    """`pde` with these laws. None stands for its own, which are found if it lists none."""
    if laws is None:
        from conslaw.pde.laws.search import with_laws

        laws = with_laws(pde).laws
    vocabulary = vocabulary_of(pde, using)

    def expression(p: Polynomial[Jet]) -> Any:
        return vocabulary.expression(jets_tree(p))

    symbolic_laws = {}
    for name, law in laws.items():
        symbolic_laws[name] = SymbolicLaw(
            characteristic=tuple(map(expression, law.characteristic)),
            density=expression(law.density),
            flux=one_or_each(tuple(map(expression, law.fluxes))),
            source=expression(law.source),
        )
    equations = tuple(map(expression, pde.equations))
    return SymbolicPde(equations, symbolic_laws, **names_in_sympy(pde, vocabulary))


def vocabulary_of(pde: Pde, using: Any) -> Vocabulary:
    """The fields and the named coefficients are undefined functions of the coordinates."""
    vocabulary = Vocabulary(coordinate_names(pde), using)
    vocabulary.operators = set(pde.multipliers)
    coordinates = vocabulary.coordinates
    for name in pde.constants:
        vocabulary.meanings[name] = vocabulary.symbol(name)
    for name in pde.fields:
        vocabulary.meanings[name] = vocabulary.function(name, *coordinates.values())
    for name, known in pde.coefficient_functions.items():
        own = (coordinates[letter] for letter in known.coordinates)
        vocabulary.meanings[name] = vocabulary.function(name, *own)
    return vocabulary


def names_in_sympy(pde: Pde, vocabulary: Vocabulary) -> dict[str, Any]:
    """The attributes of a `SymbolicPde` other than its equations and laws."""
    meanings = vocabulary.meanings
    values: dict[Any, Any] = {}
    for name, formula in {**pde.constants, **pde.coefficients}.items():
        if isinstance(formula, str):
            value = vocabulary.expression(parse(formula)).subs(values)
            if not meanings[name].args:
                values[meanings[name]] = value
            else:
                values[meanings[name].func] = sympy.Lambda(meanings[name].args, value)
    symbols = {}
    for name, meaning in meanings.items():
        if meaning.is_Symbol and name not in vocabulary.coordinates:
            symbols[name] = meaning
    return {
        "x": vocabulary.x,
        "t": vocabulary.t,
        "axes": tuple(vocabulary.coordinates[axis] for axis in pde.axes),
        "fields": {name: meanings[name] for name in pde.fields},
        "symbols": symbols,
        "values": values,
    }


def pde_from_sympy(
    read: Callable[[Mapping[str, Any]], Pde],
    equations: Any,
    constants: Mapping[Any, Any],
    claws: Mapping[str, Any],
    coefficients: Mapping[Any, Any],
    time: Any,
    name: str,
) -> Pde:
    """What `Pde.from_sympy` returns. `read` makes the PDE of a document."""
    system = list(map(_checked_equation, as_typed(_as_list(equations))))
    fields = _fields(system, set(map(_name, coefficients)))
    space, time = _coordinates(system, fields, time)
    _require_values(system, {*map(_name, fields[0].args), *map(_name, constants)})

    document: dict[str, Any] = {"name": name}
    with located("equations"):
        document["equations"] = list(map(_text, system))
    if (space, time) != ("x", "t"):
        document["variables"] = {"time": time, "space": space}
    if len(fields[0].args) > 2:
        document["dimensions"] = len(fields[0].args) - 1
    for key, entries in (("constants", constants), ("coefficients", coefficients)):
        with located(key):
            if entries:
                document[key] = {_name(k): _text(value) for k, value in entries.items()}
    with located("claws"):
        if claws:
            document["claws"] = {law: list(map(_text, _as_list(q))) for law, q in claws.items()}
    pde = read(document)
    _check_real_fields(pde, fields)
    return pde


def _as_list(value: Any) -> list[Any]:
    is_many = isinstance(value, list | tuple | sympy.MatrixBase | sympy.Tuple)
    return list(value) if is_many else [value]


def _text(value: Any) -> Any:
    return formula_text(value) if is_sympy(value) else value


def _name(key: Any) -> str:
    return str(_text(key))


def _checked_equation(equation: Any) -> Any:
    if not isinstance(equation, sympy.Expr | sympy.Equality):
        raise InputError(
            f"expected a SymPy expression or Eq, not {equation!r}. Write Eq(left, right), since "
            "Python's == only compares."
        )
    return equation


def _fields(system: Sequence[Any], coefficients: set[str]) -> list[Any]:
    functions = set().union(*(equation.atoms(AppliedUndef) for equation in system))
    fields = sorted((f for f in functions if plain_name(f.name) not in coefficients), key=str)
    if not fields:
        raise InputError("the equations hold no field; make one with Function('u')(x, t).")
    for field in fields:
        if len(field.free_symbols) < 2:
            raise InputError(
                f"{field} is no field, since it lacks a coordinate. If it is known, give its "
                f"formula, as in coefficients={{'{field.name}': ...}}."
            )
        if set(field.args) != fields[0].free_symbols:
            raise InputError(
                f"every field must be a function of the same symbols, but {field} is not. "
                "Shifted and delayed arguments are nonlocal, and not supported."
            )
    return fields


def _coordinates(system: Sequence[Any], fields: Sequence[Any], time: Any) -> tuple[str, str]:
    """The names of x and t. Unless told, time is t, or else the less differentiated one."""
    orders = dict.fromkeys(map(_name, fields[0].args), 0)
    for equation in system:
        for derivative in equation.atoms(sympy.Derivative):
            names = list(map(_name, derivative.variables))
            for name in orders:
                orders[name] = max(orders[name], names.count(name))
    if time is not None:
        chosen = _name(time)
        if chosen not in orders:
            raise unknown("coordinate", chosen, orders)
    elif "t" in orders:
        chosen = "t"
    elif list(orders.values()).count(min(orders.values())) == 1:
        chosen = min(orders, key=orders.__getitem__)
    else:
        first, *_, second = orders
        raise InputError(f"say whether {first} or {second} is the time, as in time={second}.")
    axes = [name for name in orders if name != chosen]
    across = AXES[1 : len(axes)]
    if len(axes) > len(AXES) or not set(across) <= set(axes):
        raise InputError(
            f"the coordinates of space are {', '.join(axes)}. There may be up to three, and the "
            "second and the third must be called y and z."
        )
    (space,) = set(axes).difference(across)
    return space, chosen


def _require_values(system: Sequence[Any], known: set[str]) -> None:
    symbols = set().union(*(equation.free_symbols for equation in system))
    if missing := sorted(set(map(_name, symbols)) - known):
        example = ", ".join(f"'{name}': 1" for name in missing)
        raise InputError(
            f"give each constant a value, as in constants={{{example}}}. Only runs use the value: "
            "in laws and schemes the constant stays a symbol."
        )


def _check_real_fields(pde: Pde, fields: Sequence[Any]) -> None:
    for field in fields:
        if field.is_real and plain_name(field.name) in pde.complex_fields:
            raise InputError(
                f"{field} is declared real, but its equation is complex. Leave out real=True, or "
                "write the equation without I."
            )
