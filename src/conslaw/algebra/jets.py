"""The calculus of derivatives. A variable `(u, i, j)` is ∂x^i ∂t^j u."""

from collections.abc import Callable

from conslaw.algebra.polynomial import Polynomial, Term
from conslaw.algebra.variables import Jet


def jet(quantity: str, space: int = 0, time: int = 0) -> Polynomial[Jet]:
    """A derivative as a polynomial: `jet("u", 2, 1)` is u_xxt."""
    return Polynomial.variable(Jet(quantity, space, time))


def Dx(p: Polynomial, times: int = 1) -> Polynomial:
    return _differentiate(p, lambda field, i, j: Jet(field, i + 1, j), times)


def Dt(p: Polynomial, times: int = 1) -> Polynomial:
    """The total time derivative; it serves semidiscretizations too, where `i` is a node."""
    return _differentiate(p, lambda field, i, j: Jet(field, i, j + 1), times)


def euler(p: Polynomial, field: str) -> Polynomial:
    """The Euler operator. It is zero for every field just when `p` is a divergence."""
    variables = [variable for variable in p.variables if variable[0] == field]
    result = Polynomial()
    # Horner's rule in -Dx.
    for order in range(max((i for _, i, _ in variables), default=0), -1, -1):
        parts = (
            (-1) ** j * Dt(p.derivative((field, i, j)), j) for _, i, j in variables if i == order
        )
        result = Polynomial.sum(parts) - Dx(result)
    return result


def integrate_in_space(p: Polynomial) -> tuple[Polynomial, Polynomial]:
    """`(F, remainder)` with p = Dx F + remainder; the remainder is zero if any F makes it so.

    This is the homotopy formula, in which a term of degree d carries the weight 1/d.
    """
    weighted = divide_by_degree(p)
    flux = Polynomial.sum(
        (-1) ** k * jet(field, i - 1 - k, j) * Dx(weighted.derivative((field, i, j)), k)
        for field, i, j in p.variables
        for k in range(i)
    )
    return flux, p - Dx(flux)


def density_of(p: Polynomial) -> Polynomial:
    """A G of low order and free of time derivatives with p = Dx F + Dt G, if there is one."""
    linear = p.select(lambda term: sum(j for _, _, j in term.variables) == 1)
    homotopy = Polynomial.sum(
        (-1) ** i * jet(field) * Dx(linear.derivative((field, i, j)), i)
        for field, i, j in linear.variables
        if j == 1
    )
    return lower_order(divide_by_degree(homotopy))


def split_divergence(p: Polynomial) -> tuple[Polynomial, Polynomial, Polynomial]:
    """`(F, G, remainder)` with p = Dx F + Dt G + remainder."""
    density = density_of(p)
    flux, remainder = integrate_in_space(p - Dt(density))
    return flux, density, remainder


def lower_order(density: Polynomial) -> Polynomial:
    """An equivalent density with derivatives spread evenly by parts: -u u_xx becomes u_x²."""
    while antiderivative := Polynomial.sum(map(_by_parts, density)):
        density -= Dx(antiderivative)
    return density


def canonical(density: Polynomial) -> Polynomial:
    """The same for all densities that differ by a constant or an x-derivative; zero if trivial."""
    return lower_order(integrate_in_space(density)[1].select(lambda term: bool(term.variables)))


def write(p: Polynomial) -> str:
    """As a user types it: `u_t - u*u_x - u_xxt`."""
    return p.format(write_variable)


def write_typed(p: Polynomial) -> str:
    """As `write`, with `^` for a power."""
    return write(p).replace("**", "^")


def write_variable(variable: Jet) -> str:
    field, i, j = variable
    return f"{field}_{'x' * i}{'t' * j}" if i or j else field


def _differentiate(p: Polynomial, raised: Callable[[str, int, int], Jet], times: int) -> Polynomial:
    for _ in range(times):
        p = Polynomial(
            (
                tuple(sorted((*variables[:k], raised(*variable), *variables[k + 1 :]))),
                symbols,
                value,
            )
            for variables, symbols, value in p
            for k, variable in enumerate(variables)
        )
    return p


def divide_by_degree(p: Polynomial) -> Polynomial:
    return Polynomial(
        (variables, symbols, value / len(variables)) for variables, symbols, value in p if variables
    )


def _by_parts(term: Term) -> Polynomial:
    """A polynomial whose derivative is `term` plus terms of lower order, or else zero."""
    if not term.variables:
        return Polynomial()
    *others, (field, order, j) = sorted(term.variables, key=lambda variable: variable[1])
    lowered = Jet(field, order - 1, j)
    if order == 0 or any(variable[1] >= order - 1 and variable != lowered for variable in others):
        return Polynomial()
    variables = tuple(sorted((*others, lowered)))
    return Polynomial([(variables, term.symbols, term.coefficient / variables.count(lowered))])
