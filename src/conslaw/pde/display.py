"""A PDE and its laws as text, as LaTeX, and as Python that any algebra system reads from JSON."""

import keyword
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial, V
from conslaw.algebra.variables import Jet
from conslaw.pde.operators import Operator
from conslaw.pde.pde import Pde
from conslaw.pde.reading.terms import parse_formula
from conslaw.syntax.latex_characters import latex_name
from conslaw.syntax.printing import python_name, write_latex_derivatives
from conslaw.syntax.tree import Node
from conslaw.syntax.typesetting import markdown_aligned, shortened

#: Python's parser recurses once for each term of a sum, so a long one goes into brackets.
_TERMS_IN_A_BRACKET = 100
_KEYWORD = re.compile(rf"\b(?:{'|'.join(keyword.kwlist)})\b")


def coordinate_names(pde: Pde) -> dict[str, str]:
    """The author's name for each coordinate."""
    return {axis: axis for axis in pde.axes} | {"x": pde.variables.space, "t": pde.variables.time}


def jets_tree(p: Polynomial[Jet]) -> Node:
    """The tree of a formula for `p`, in names such as `u_xt`."""
    return parse_formula(jets.write(p))


def jets_text(p: Polynomial[Jet], pde: Pde) -> str:
    """As the author of `pde` would type it."""
    return pde.write(p).replace("**", "^")


def jets_latex(p: Polynomial[Jet], pde: Pde) -> str:
    return write_latex_derivatives(jets_tree(p), pde.fields, coordinate_names(pde))


def pde_repr(pde: Pde) -> str:
    equations = ", ".join(f"{jets_text(equation, pde)} = 0" for equation in pde.equations)
    return f"<Pde {shortened(f'{pde.name}: {equations}', 150)}>"


def pde_latex(pde: Pde) -> str:
    """For a notebook."""
    return markdown_aligned(pde_rows(pde))


def pde_rows(pde: Pde) -> list[tuple[str, str]]:
    """The real system, after the complex fields that its fields are the parts of."""
    rows = []
    for name, (real, imaginary) in pde.complex_fields.items():
        parts = rf"{latex_name(real)} + \mathrm{{i}}\,{latex_name(imaginary)}"
        rows.append((latex_name(name), parts))
    return rows + [("0", jets_latex(equation, pde)) for equation in pde.equations]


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
