"""Densities with which to monitor the laws that a scheme does not preserve."""

from fractions import Fraction
from math import floor

from conslaw.algebra.polynomial import Polynomial, Term
from conslaw.algebra.variables import Jet
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node


def stand_in_density(density: Polynomial, centre: Fraction) -> Node:
    """The most compact second-order form of a continuous density, centred on `centre`.

    For BBM and NLS, these rules give the stand-ins of Frasca-Caccia and Hydon's tables.
    """

    def difference(variable: Jet) -> str:
        """Centred on the node if its order is even, and half a node to the left if it is odd."""
        field, order, _ = variable
        value = f"{field}[{floor(centre) - (order + 1) // 2},0]"
        return f"({'Dm ' * order}{'mu_m ' * (centre.denominator - 1)}{value})"

    def discretized(term: Term) -> str:
        even = [difference(variable) for variable in term.variables if variable[1] % 2 == 0]
        odd = [difference(variable) for variable in term.variables if variable[1] % 2]
        pairs = ["*".join(odd[k : k + 2]) for k in range(0, len(odd), 2)]
        coefficient = Polynomial([term._replace(variables=())])
        return "*".join([f"({coefficient})", *even, *(f"mu_m({pair})" for pair in pairs)])

    return parse(" + ".join(map(discretized, density)) or "0")
