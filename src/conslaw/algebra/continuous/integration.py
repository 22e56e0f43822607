"""Inverting total derivatives: the flux and the density of a divergence.

For polynomials in the fields the homotopy formula does it. Other functions are integrated by
parts, one variable at a time.
"""

from collections.abc import Callable, Mapping

from conslaw.algebra.continuous.antiderivatives import antiderivative
from conslaw.algebra.continuous.jets import (
    Dt,
    Dx,
    at_level,
    euler,
    field_jets,
    holds_field,
    is_field,
    is_known_in_space,
    jet,
    partial,
)
from conslaw.algebra.continuous.known_powers import simplified
from conslaw.algebra.elementary import functions_in, is_zero, jets_in
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.polynomial import Polynomial, Term
from conslaw.algebra.rings import combinations
from conslaw.algebra.variables import FieldFunction, Jet


def integrate_in_space(p: Polynomial[Jet]) -> tuple[Polynomial[Jet], Polynomial[Jet]]:
    """`(F, remainder)` with p = Dx F + remainder; the remainder is zero if any F makes it so.

    That F must be elementary, and be made of the known functions that `p` holds.

    Parameters
    ----------
    p
        Any polynomial in jets.

    Examples
    --------
    >>> from conslaw.algebra.elementary import apply, write
    >>> flux, remainder = integrate_in_space(apply("cos", jet("u")) * jet("u", 1))
    >>> write(flux), write(remainder)
    ('sin(u)', '0')
    """
    flux = None
    if functions_in(p):
        flux = flux_by_descent(p, is_field)
    if flux is None:
        flux = _by_homotopy(p.select(_is_polynomial))
    remainder = _without_idle_fields(without_zeros(p - Dx(flux)))
    known_flux = _known_antiderivative(remainder.select(lambda term: not holds_field(term)))
    return simplified(flux + known_flux), without_zeros(remainder - Dx(known_flux))


def density_of(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """A G of low order and free of time derivatives with p = Dx F + Dt G, if there is one.

    Parameters
    ----------
    p
        The product of some equations and a characteristic.

    Examples
    --------
    >>> from conslaw.algebra.elementary import write
    >>> write(density_of(-2 * jet("u", 2) * jet("u", 0, 1)))
    'u_x**2'
    """
    return from_gradient(gradient_of_density(p))


def gradient_of_density(p: Polynomial[Jet]) -> dict[str, Polynomial[Jet]]:
    """δG/δu by field, where p = Dx F + Dt G. It is zero just when G is trivial."""
    linear = p.select(lambda term: sum(v[2] for v in term.variables if is_field(v)) == 1)
    gradient: dict[str, Polynomial[Jet]] = {}
    for variable in sorted(linear.variables):
        field, i, j = variable.quantity, variable.x, variable.time
        if j == 1 and is_field(variable):
            part = (-1) ** i * Dx(linear.derivative(variable), i)
            gradient[field] = gradient.get(field, Polynomial()) + part
    return gradient


def from_gradient(gradient: Mapping[str, Polynomial[Jet]]) -> Polynomial[Jet]:
    """A density of low order with these variational derivatives, if there is an elementary one."""
    parts = {field: without_zeros(merge_powers(part)) for field, part in gradient.items()}
    product = Polynomial.sum(jet(field) * part for field, part in parts.items())
    homotopy = simplified(lower_order(divide_by_degree(product.select(_is_polynomial))))
    if all(map(is_field, product.variables)):
        return homotopy
    pieces = [homotopy]
    for field, part in parts.items():
        pieces += _pieces_of_density(field, part) if functions_in(product) else ()
    pieces = [simplified(lower_order(merge_powers(piece))) for piece in pieces]
    monomials = {term.variables for piece in pieces for term in piece}
    candidates = sorted(map(Polynomial.monomial, sorted(monomials)), key=_complexity)
    fields = sorted({variable.quantity for variable in field_jets(product)})
    vectors = [[euler(candidate, field) for field in fields] for candidate in candidates]
    vectors.append([parts.get(field, Polynomial()) for field in fields])
    weights = combinations(vectors).get(len(candidates), {})
    return simplified(Polynomial.sum(weight * candidates[k] for k, weight in weights.items()))


def split_divergence(
    p: Polynomial[Jet],
) -> tuple[Polynomial[Jet], Polynomial[Jet], Polynomial[Jet]]:
    """`(F, G, remainder)` with p = Dx F + Dt G + remainder."""
    density = density_of(p)
    flux, remainder = integrate_in_space(p - Dt(density))
    return flux, density, remainder


def lower_order(density: Polynomial[Jet]) -> Polynomial[Jet]:
    """An equivalent density with derivatives spread evenly by parts: -u u_xx becomes u_x²."""
    while flux := Polynomial.sum(map(_by_parts, density)):
        density -= Dx(flux)
    return density


def canonical(density: Polynomial[Jet]) -> Polynomial[Jet]:
    """The same for all densities that differ by an x-derivative or by terms without fields.

    It is zero for a trivial one. Two results that hold functions of fields may still differ by an
    identity, so ask whether the difference of the densities has the canonical form zero.
    """
    if functions_in(density):
        fields = sorted({variable.quantity for variable in field_jets(density)})
        gradient = {field: euler(density, field) for field in fields}
        if all(map(is_zero, gradient.values())):
            return Polynomial()
        return from_gradient(gradient) or density
    return simplified(lower_order((density - Dx(_by_homotopy(density))).select(holds_field)))


def divide_by_degree(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """Each term over its degree in the fields, as the homotopy formula weights it."""
    terms = []
    for variables, symbols, value in p:
        if degree := sum(map(is_field, variables)):
            terms.append((variables, symbols, value / degree))
    return Polynomial(terms)


def without_zeros(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """`p` without the sets of terms that cancel by an identity, such as sin² + cos² - 1."""
    p = simplified(p)
    if not any(isinstance(name, FieldFunction) for name in [*functions_in(p), *p.symbols]):
        return p
    functions = set(map(Jet, functions_in(p)))
    involved = functions | jets_in(Polynomial.sum(map(Polynomial.variable, functions)))
    groups = merge_powers(p).grouped(
        lambda term: tuple(variable for variable in term.variables if variable not in involved)
    )
    return Polynomial.sum(group for group in groups.values() if not is_zero(group))


def _is_polynomial(term: Term[Jet]) -> bool:
    return not any(isinstance(variable[0], FieldFunction) for variable in term.variables)


def _by_homotopy(p: Polynomial[Jet]) -> Polynomial[Jet]:
    weighted = divide_by_degree(p)
    parts = []
    for variable in field_jets(p):
        factor = weighted.derivative(variable)
        for k in range(variable.x):
            factor = -Dx(factor) if k else factor
            parts.append(Polynomial.variable(variable.raised("x", -1 - k)) * factor)
    return Polynomial.sum(parts)


def flux_by_descent(
    p: Polynomial[Jet],
    is_varied: Callable[[Jet], bool],
    derivative: Callable[[Polynomial[Jet]], Polynomial[Jet]] = Dx,
) -> Polynomial[Jet] | None:
    """A flux that leaves none of the varied quantities in the remainder, or None.

    An x-derivative is linear in its highest derivatives, and the factor of u_xx is ∂F/∂u_x.
    """
    flux: Polynomial[Jet] = Polynomial()
    p = without_zeros(p)
    for order in range(max((v.space for v in jets_in(p) if is_varied(v)), default=0), 0, -1):
        for variable in sorted(v for v in jets_in(p) if is_varied(v) and v.space == order):
            factor = without_zeros(partial(p, variable))
            if any(is_varied(v) and v.space >= order for v in jets_in(factor)):
                return None
            part = antiderivative(factor, variable._replace(x=order - 1))
            if part is None:
                return None
            flux += part
            p = without_zeros(p - derivative(part))
    return flux if all(is_zero(partial(p, v)) for v in jets_in(p) if is_varied(v)) else None


def _without_idle_fields(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """`p` without the fields, if it only seems to depend on them: V (sin² u + cos² u) is V."""
    if functions_in(p) and all(is_zero(partial(p, variable)) for variable in field_jets(p)):
        for level in range(3):
            value = at_level(p, level)
            if value is not None and is_zero(p - value):
                return value
    return p


def _known_antiderivative(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """The flux of terms without fields, or zero.

    A polynomial in x is left alone: its antiderivative would not be periodic, and on a grid of
    any kind a uniform forcing is a source.
    """
    return flux_by_descent(p, is_known_in_space) or Polynomial()


def _pieces_of_density(field: str, gradient: Polynomial[Jet]) -> list[Polynomial[Jet]]:
    """Polynomials among whose terms are those of the density that hold `field`."""
    pieces: list[Polynomial[Jet] | None] = [jet(field) * gradient]
    by_derivatives = gradient.grouped(lambda term: tuple(v for v in term.variables if v.space))
    pieces += [antiderivative(part, Jet(field)) for part in by_derivatives.values()]
    for variable in sorted(field_jets(gradient)):
        if variable.space and variable.space % 2 == 0:
            # The factor of v_xx in δG/δu is the second derivative of -G in u_x and v_x.
            half = variable.space // 2
            once = antiderivative(partial(gradient, variable), variable._replace(x=half))
            pieces.append(once and antiderivative(once, Jet(field, half)))
    return [piece for piece in pieces if piece]


def _complexity(monomial: Polynomial[Jet]) -> tuple[int, int, int]:
    orders = [variable.space for variable in jets_in(monomial)]
    on_known = sum(variable.space for variable in jets_in(monomial) if not is_field(variable))
    return max(orders, default=0), on_known, monomial.degree


def _by_parts(term: Term[Jet]) -> Polynomial[Jet]:
    """A polynomial whose derivative is `term` plus terms of lower order, or else zero."""
    factors = sorted(filter(is_field, term.variables), key=lambda variable: variable[1])
    if not factors or factors[-1][1] == 0:
        return Polynomial()
    *others, highest = factors
    lowered = Jet(highest[0], highest[1] - 1, highest[2])
    blocking = [variable for variable in others if variable != lowered]
    for variable in term.variables:
        if isinstance(variable.quantity, FieldFunction):
            blocking += field_jets(variable.quantity.argument)
    if any(variable[1] >= lowered.space for variable in blocking):
        return Polynomial()
    variables = sorted([*term.variables, lowered])
    variables.remove(highest)
    count = variables.count(lowered)
    return Polynomial([(tuple(variables), term.symbols, term.coefficient / count)])
