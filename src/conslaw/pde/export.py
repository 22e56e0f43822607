"""Polynomials as plain Python arithmetic, for JSON that any algebra system can read."""

import keyword
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial, V
from conslaw.algebra.variables import Jet
from conslaw.pde.operators import Operator
from conslaw.pde.pde import Pde
from conslaw.syntax.printing import python_name

#: Python's parser recurses once for each term of a sum, so a long one goes into brackets.
_TERMS_IN_A_BRACKET = 100
_KEYWORD = re.compile(rf"\b(?:{'|'.join(keyword.kwlist)})\b")


def header(pde: Pde) -> dict[str, Any]:
    """The keys that every JSON value about `pde` starts with."""
    entries: dict[str, Any] = {"pde": pde.name, "fields": list(map(python_name, pde.fields))}
    if pde.constants:
        entries["constants"] = {python_name(name): str(v) for name, v in pde.constants.items()}
    if pde.coefficients:
        formulas = pde.coefficients.items()
        entries["coefficients"] = {python_name(name): _formula(value) for name, value in formulas}
    if len(pde.axes) > 1:
        entries["axes"] = list(pde.axes)
    if pde.operators:
        entries["operators"] = {name: _operator(each) for name, each in pde.operators.items()}
    if pde.auxiliary:
        entries["auxiliary"] = {name: entry._asdict() for name, entry in pde.auxiliary.items()}
    if pde.variables != ("x", "t"):
        entries["variables"] = pde.variables._asdict()
    return entries


def one_or_each(fluxes: Sequence[Any]) -> Any:
    """A law's flux: one for each axis, but alone in one dimension. None for a total."""
    return fluxes if len(fluxes) > 1 else next(iter(fluxes), None)


def jets_python(p: Polynomial[Jet]) -> str:
    """In `u`, `u_x`, `u_xt` and so on. The derivative of a formula in x is `diff(cos(x), x)`."""

    def write_variable(variable: Jet) -> str:
        if variable.letters and not variable.quantity.isidentifier():
            return f"diff({variable.quantity}, {', '.join(variable.letters)})"
        return jets.write_variable(variable)

    return to_python(p, write_variable)


def to_python(p: Polynomial[V], write_variable: Callable[[V], str]) -> str:
    """Term by term, with `python_name` for every name, inside functions too."""
    if len(p) <= _TERMS_IN_A_BRACKET:
        text = p.format(write_variable)
    else:
        terms = sorted(p)
        starts = range(0, len(terms), _TERMS_IN_A_BRACKET)
        brackets = (Polynomial(terms[start : start + _TERMS_IN_A_BRACKET]) for start in starts)
        text = " + ".join(f"({bracket.format(write_variable)})" for bracket in brackets)
    return _KEYWORD.sub(lambda match: python_name(match[0]), text)


def _operator(operator: Operator) -> dict[str, Any]:
    """Its formula, or None for a table, and the real parts in which other formulas are written."""
    given = operator.definition.given
    parts = {
        part.name: {"imaginary": part.is_imaginary, "adjoint_sign": part.adjoint_sign}
        for part in operator.parts
    }
    return {operator.definition.kind: given if isinstance(given, str) else None, "parts": parts}


def _formula(coefficient: str | Mapping[str, Any]) -> str | None:
    """None for a coefficient that is given by data."""
    return coefficient if isinstance(coefficient, str) else None
