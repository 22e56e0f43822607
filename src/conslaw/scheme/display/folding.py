"""Recognising differences and averages in an expanded lattice polynomial.

What is recognised becomes a field of its own, whose name spells it out, as `Dm mu_n u` does.
"""

from flint import fmpq

from conslaw.algebra.lattice import lattice
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.stencils import STENCILS
from conslaw.algebra.variables import LatticeValue

#: Each is (shift + sign)/scale along an axis: `(axis, sign, scale)`.
OPERATORS = {
    name: (
        "xt".index(stencil.axis),
        stencil.weights[-1][1],
        Polynomial.symbol(stencil.step, stencil.derivative) * stencil.denominator,
    )
    for name, stencil in STENCILS.items()
}


def operand_of(operator: str, p: Polynomial[LatticeValue]) -> Polynomial[LatticeValue] | None:
    """The q with p = operator q, if there is one. Every term must hold a field."""
    axis, sign, scale = OPERATORS[operator]
    orbits: dict[Polynomial[LatticeValue], dict[int, fmpq]] = {}
    for variables, symbols, value in p:
        monomial = Polynomial([(variables, symbols, fmpq(1))])
        position = lattice.span([monomial], axis)[0]
        orbits.setdefault(_slid(monomial, axis, -position), {})[position] = value
    parts = []
    for monomial, values in orbits.items():
        quotient = fmpq(0)
        for position in range(min(values), max(values)):
            quotient = sign * (values.get(position, 0) - quotient)
            parts.append(_slid(monomial, axis, position) * Polynomial.constant(quotient))
        if quotient != values[max(values)]:
            return None
    return Polynomial.sum(parts) * scale


def in_terms_of(
    operator: str, field: str, p: Polynomial[LatticeValue]
) -> Polynomial[LatticeValue] | None:
    """`p` with `field` only as `operator field`, if p is blind to what the operator annihilates."""
    axis, sign, scale = OPERATORS[operator]
    lines: dict[int, list[LatticeValue]] = {}
    for variable in p.variables:
        if variable[0] == field:
            lines.setdefault(variable[1:][1 - axis], []).append(variable)
    for line in lines.values():
        if Polynomial.sum(
            p.derivative(variable) * (-sign) ** (variable[1:][axis] % 2) for variable in line
        ):
            return None

    def value_of(variable: LatticeValue) -> Polynomial[LatticeValue]:
        if variable[0] != field:
            return lattice.value_at(*variable)
        first = min(other[1:][axis] for other in lines[variable[1:][1 - axis]])
        operated = lattice.value_at(_with_operator(operator, field), *variable[1:])
        steps = range(variable[1:][axis] - first)
        return scale * Polynomial.sum(_slid(operated, axis, -1 - k) * (-sign) ** k for k in steps)

    return p.substitute_variables(value_of)


def about_half_step(p: Polynomial[LatticeValue]) -> Polynomial[LatticeValue]:
    """`p`, which spans two time levels, in averages and differences in time."""
    first = lattice.span([p], axis=1)[0]

    def value_of(variable: LatticeValue) -> Polynomial[LatticeValue]:
        field, i, j = variable
        mean, rate = (lattice.value_at(_with_operator(o, field), i, first) for o in ("mu_n", "Dn"))
        return mean + lattice.dt * rate * (2 * (j - first) - 1) / 2

    return p.substitute_variables(value_of)


def _with_operator(operator: str, field: str) -> str:
    *operators, name = field.split()
    return " ".join([*sorted([operator, *operators]), name])


def _slid(p: Polynomial[LatticeValue], axis: int, distance: int) -> Polynomial[LatticeValue]:
    return lattice.shift(p, 0, distance) if axis else lattice.shift(p, distance, 0)
