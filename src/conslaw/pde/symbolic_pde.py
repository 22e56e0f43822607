"""A PDE and its conservation laws as SymPy expressions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.pde.display import coordinate_names, jets_tree
from conslaw.pde.export import one_or_each
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.syntax.parser import parse
from conslaw.syntax.sympy_formulas import Vocabulary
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
