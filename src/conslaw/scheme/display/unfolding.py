"""A formula in operator notation, written out as plain arithmetic on values such as u[i,j]."""

import functools
from collections.abc import Callable
from fractions import Fraction

from conslaw.algebra.stencils import STENCILS, Stencil
from conslaw.scheme.lattice_values import function_parts
from conslaw.scheme.proof.proved_laws import ProvedLaw
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.tree import Node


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
