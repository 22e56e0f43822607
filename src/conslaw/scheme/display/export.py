"""A scheme's formulas as plain arithmetic on values such as u[i,j], for JSON and for SymPy."""

import functools
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.stencils import STENCILS, Stencil
from conslaw.algebra.variables import Jet, LatticeValue
from conslaw.pde.display import one_or_each, to_python
from conslaw.scheme.inlining import function_parts
from conslaw.scheme.proof.identity import LatticeIdentity, prove_on_lattice
from conslaw.scheme.proof.proved_laws import ProvedLaw, proved_law
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.printing import python_name, write_python, written_size
from conslaw.syntax.tree import Node

#: As `written_size` counts. It makes about a megabyte, which Python's parser still reads.
_LARGEST_FORMULA = 300_000


def family_json(scheme: Scheme, laws: Sequence[str]) -> dict[str, Any]:
    """A family with these of its laws: multiplied out if it is polynomial, and otherwise nested."""
    entries: dict[str, Any] = {
        "name": scheme.name,
        "parameters": list(map(python_name, scheme.parameters)),
    }
    if scheme.keeps_operators:
        entries["order"] = scheme.order_name
    if scheme.semidiscrete:
        entries["semidiscrete"] = True
    if not scheme.is_polynomial:
        return entries | _nested_json(scheme, laws)
    entries["equations"] = [lattice_python(p, scheme) for p in scheme.polynomials]
    entries["laws"] = {name: law_json(prove_on_lattice(scheme, name), scheme) for name in laws}
    return entries


def law_json(law: LatticeIdentity, scheme: Scheme) -> dict[str, Any]:
    """The parts of a law of a polynomial scheme."""
    return {
        "characteristic": [lattice_python(p, scheme) for p in law.characteristic],
        "density": lattice_python(law.density, scheme),
        "flux": lattice_python(law.flux, scheme),
    }


def lattice_python(p: Polynomial[LatticeValue], scheme: Scheme) -> str:
    """In `u[i,j]`. A semidiscretization has `u[i,0]` and its time derivative `u_t[i,0]`."""

    def write_variable(variable: LatticeValue) -> str:
        field, i, j = variable
        if scheme.semidiscrete:
            field, j = jets.write_variable(Jet(field, 0, j)), 0
        return f"{python_name(field)}[{i},{j}]"

    return to_python(p, write_variable)


def nested_python(inlined: Node, scheme: Scheme) -> str | None:
    """A formula in `u[i,j]` with its brackets kept, or None if that would be enormous."""
    formula = unfolder(scheme)(inlined)
    return write_python(formula) if written_size(formula) <= _LARGEST_FORMULA else None


def unfolder(scheme: Scheme) -> Callable[[Node], Node]:
    """A function from an inlined tree to one with no difference, average or `divided`.

    Only fields are left under a shift. x and t become x + i*dx and t + j*dt, and a named
    coefficient a call such as V(x + dx). Brackets stay nested and subtrees shared, so it is small.
    An operator that the scheme keeps stays a call, such as central(u[0,1], 2, y).
    """
    fields, coefficients = scheme.pde.fields, scheme.pde.coefficient_functions

    @functools.cache
    def at(node: Node, i: int = 0, j: int = 0) -> Node:
        match node:
            case tree.Name(name) if name in fields:
                return tree.Shift(node, i, j)
            case tree.Name(name) if name in coefficients:
                arguments = (at(tree.Name(c), i, j) for c in coefficients[name].coordinates)
                return tree.Call(name, tuple(arguments))
            case tree.Name("x"):
                return _moved(node, i, "dx")
            case tree.Name("t"):
                return _moved(node, j, "dt")
            case tree.Shift(operand, di, dj):
                return at(operand, i + di, j + dj)
            case tree.Apply(operator, operand) if stencil := STENCILS.get(operator):
                return _written_out(stencil, lambda di, dj: at(operand, i + di, j + dj))
            case tree.Call("divided", (function,)):
                _, argument, _ = function_parts(function)
                rise = _difference(at(function, i, j + 1), at(function, i, j))
                return _quotient(rise, _difference(at(argument, i, j + 1), at(argument, i, j)))
        return tree.map_children(node, lambda child: at(child, i, j))

    return at


def shown_fluxes(scheme: Scheme, law: ProvedLaw) -> tuple[Node, ...]:
    """In shifts, or with `central_flux` by name if the scheme keeps its differences by name."""
    return law.compact_fluxes() if scheme.keeps_operators else law.fluxes


def _nested_json(scheme: Scheme, laws: Sequence[str]) -> dict[str, Any]:
    """A formula that would be enormous is null, and "omitted" says so."""
    omitted = []

    def python(inlined: Node, what: str) -> str | None:
        text = nested_python(inlined, scheme)
        if text is None:
            omitted.append(what)
        return text

    equations = [python(scheme.inline(A), "an equation") for A in scheme.equations]
    entries: dict[str, Any] = {"equations": equations, "laws": {}}
    for name in laws:
        law = proved_law(scheme, name)
        entries["laws"][name] = {
            "characteristic": [
                python(Q, f"a characteristic of {name}") for Q in law.characteristic
            ],
            "density": python(law.density, f"the density of {name}"),
            "flux": one_or_each(
                [python(F, f"the flux of {name}") for F in shown_fluxes(scheme, law)]
            ),
        }
        if law.source:
            entries["laws"][name]["source"] = python(law.source, f"the source of {name}")
    if omitted:
        entries["omitted"] = (
            f"Too long to write out in u[i,j], and so null: {', '.join(omitted)}. The scheme of "
            "order 2 has the same form and shorter formulas; the text output has this one's."
        )
    return entries


def _written_out(stencil: Stencil, shifted: Callable[[int, int], Node]) -> Node:
    terms = []
    for offset, weight in stencil.weights:
        factors = [tree.Number(Fraction(abs(weight)))] if abs(weight) > 1 else []
        term = tree.product_of([*factors, shifted(*stencil.place(offset))])
        terms.append(term if weight > 0 else tree.Negative(term))
    divisors: list[Node] = [tree.Name(stencil.step)] * stencil.derivative
    divisors += [tree.Number(Fraction(stencil.denominator))] if stencil.denominator > 1 else []
    return tree.Product((tree.Sum(tuple(terms)), *map(tree.Reciprocal, divisors)))


def _moved(coordinate: Node, count: int, step: str) -> Node:
    if not count:
        return coordinate
    distance = tree.Product((tree.Number(Fraction(abs(count))), tree.Name(step)))
    return tree.Sum((coordinate, distance if count > 0 else tree.Negative(distance)))


def _difference(later: Node, earlier: Node) -> Node:
    return tree.Sum((later, tree.Negative(earlier)))


def _quotient(above: Node, below: Node) -> Node:
    return tree.Product((above, tree.Reciprocal(below)))
