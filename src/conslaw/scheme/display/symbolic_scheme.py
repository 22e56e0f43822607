"""A scheme and its proved laws as SymPy expressions."""

from dataclasses import dataclass
from typing import Any

import sympy

from conslaw.pde.display import one_or_each
from conslaw.pde.symbolic_pde import SymbolicLaw, SymbolicPde, names_in_sympy, vocabulary_of
from conslaw.scheme.display.export import shown_fluxes, unfolder
from conslaw.scheme.inlining import CENTRAL_FUNCTIONS
from conslaw.scheme.proof.proved_laws import proved_law
from conslaw.scheme.scheme import STEP_SYMBOLS, Scheme
from conslaw.syntax.sympy_formulas import Vocabulary
from conslaw.syntax.tree import Node


@dataclass(frozen=True, repr=False)
class SymbolicScheme(SymbolicPde):
    """What `to_sympy` gives for a scheme: a `SymbolicPde` in the values u(x + i*dx, t + j*dt).

    Attributes
    ----------
    dx, dt : SymPy symbol
        The steps. `symbols` has them too, with the free parameters and dmax, the larger step.
    """

    dx: Any
    dt: Any


def scheme_vocabulary(scheme: Scheme, using: Any) -> Vocabulary:
    """The names of the scheme's PDE, with the steps and the free parameters."""
    vocabulary = vocabulary_of(scheme.pde, using)
    vocabulary.operators = {*vocabulary.operators, *CENTRAL_FUNCTIONS}
    for name in (*STEP_SYMBOLS, *scheme.parameters):
        vocabulary.meanings[name] = vocabulary.symbol(name)
    return vocabulary


def symbolic_scheme(scheme: Scheme, using: Any) -> SymbolicScheme:
    """What `Scheme.to_sympy` returns."""
    vocabulary, unfolded = scheme_vocabulary(scheme, using), unfolder(scheme)

    def expression(inlined: Node | None) -> Any:
        return sympy.S.Zero if inlined is None else vocabulary.expression(unfolded(inlined))

    laws = {}
    for name in scheme.laws:
        law = proved_law(scheme, name)
        laws[name] = SymbolicLaw(
            characteristic=tuple(map(expression, law.characteristic)),
            density=expression(law.density),
            flux=one_or_each(tuple(map(expression, shown_fluxes(scheme, law)))),
            source=expression(law.source),
        )
    return SymbolicScheme(
        equations=tuple(expression(scheme.inline(formula)) for formula in scheme.equations),
        laws=laws,
        dx=vocabulary.symbol("dx"),
        dt=vocabulary.symbol("dt"),
        **names_in_sympy(scheme.pde, vocabulary),
    )
