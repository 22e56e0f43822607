"""Inverting total derivatives: the flux and the density of a divergence.

For polynomials in the fields the homotopy formula does it. Other functions are integrated by
parts, one variable at a time. With multipliers, an integral may vanish although there is no flux.
"""

from collections.abc import Callable, Mapping, Sequence

from conslaw.algebra.continuous.antiderivatives import antiderivative
from conslaw.algebra.continuous.jets import (
    D,
    Dt,
    adjoint,
    at_level,
    euler,
    field_jets,
    holds_field,
    is_field,
    is_known_in_space,
    jet,
    partial,
    substitute,
    variation,
)
from conslaw.algebra.continuous.known_powers import simplified
from conslaw.algebra.elementary import functions_in, jets_in, multiplied, multiplied_in, reapplied
from conslaw.algebra.identities import is_zero, merge_powers
from conslaw.algebra.polynomial import Monomial, Polynomial, Term, Vector, without
from conslaw.algebra.rings import combinations
from conslaw.algebra.variables import FieldFunction, Jet, Multiplied


def integrate_in_space(
    p: Polynomial[Jet], axis: str = "x"
) -> tuple[Polynomial[Jet], Polynomial[Jet]]:
    """`(F, remainder)` with p = Dx F + remainder; the remainder is zero if any F makes it so.

    That F must be elementary, and be made of the known functions that `p` holds.

    >>> from conslaw.algebra.elementary import apply, write
    >>> flux, remainder = integrate_in_space(apply("cos", jet("u")) * jet("u", 1))
    >>> write(flux), write(remainder)
    ('sin(u)', '0')
    """
    if multiplied_in(p):
        (flux,), remainder = _through_multipliers(p, (axis,))
        return flux, remainder
    descent = flux_by_descent(p, is_field, axis=axis) if functions_in(p) else None
    (flux,) = _by_homotopy(p.select(_is_polynomial), (axis,)) if descent is None else (descent,)
    remainder = _without_idle_fields(without_zeros(p - D(flux, axis)))
    known_flux = _known_antiderivative(remainder.select(lambda term: not holds_field(term)), axis)
    return simplified(flux + known_flux), without_zeros(remainder - D(known_flux, axis))


def as_divergence(p: Polynomial[Jet], axes: Sequence[str]) -> tuple[Vector[Jet], Polynomial[Jet]]:
    """A flux along each axis, and what is left of `p` beside their divergence.

    >>> from conslaw.algebra.elementary import write
    >>> u = jet("u")
    >>> fluxes, remainder = as_divergence(u * (D(u, "x") + D(u, "xyy")), "xy")
    >>> list(map(write, fluxes)), write(remainder)
    (['u**2/2 + u*u_yy/2', 'u*u_xy/2 - u_y*u_x/2'], '0')
    """
    if len(axes) == 1:
        flux, remainder = integrate_in_space(p, axes[0])
        return (flux,), remainder
    if multiplied_in(p):
        return _through_multipliers(p, axes)
    fluxes: list[Polynomial[Jet]] = [Polynomial() for _ in axes]
    # Differentiation keeps apart the terms that differ in their derivatives along some axis.
    for part in p.grouped(lambda term: space_letters(term.variables)).values():
        for number, axis in enumerate(axes):
            flux, remainder = integrate_in_space(part, axis)
            if not remainder:
                fluxes[number] += flux
                break
        else:
            found = _by_homotopy(part.select(_is_polynomial), axes)
            fluxes = [flux + more for flux, more in zip(fluxes, found, strict=True)]
    return tuple(fluxes), without_zeros(p - Polynomial.sum(map(D, fluxes, axes)))


def sums_to_zero(p: Polynomial[Jet]) -> bool:
    """Whether the integral of `p` over a period is 0 for all fields, with or without a flux."""
    axes = sorted({"x", *(axis for variable in jets_in(p) for axis in variable.orders)})
    _, rest = as_divergence(p, axes)
    if not rest or (len(axes) == 1 and not multiplied_in(rest)):
        return not rest
    quantities = {variable.without_space() for variable in field_jets(rest)}
    is_constant = all(is_zero(_variation_in_space(rest, quantity)) for quantity in quantities)
    at_rest = next((v for level in (0, 1) if (v := at_level(rest, level)) is not None), None)
    return is_constant and at_rest is not None and not as_divergence(at_rest, axes)[1]


def space_letters(variables: Monomial[Jet]) -> str:
    """A letter for each derivative in space of these factors, under multipliers too."""
    return "".join(sorted(letter for v in factors_of(variables) for letter in v.letters.strip("t")))


def factors_of(variables: Monomial[Jet]) -> Monomial[Jet]:
    """The factors, with those under a multiplier in its place."""
    factors: list[Jet] = []
    for variable in variables:
        if isinstance(variable.quantity, Multiplied):
            factors += factors_of(min(variable.quantity.argument).variables)
        else:
            factors.append(variable)
    return tuple(factors)


def _variation_in_space(p: Polynomial[Jet], varied: Jet) -> Polynomial[Jet]:
    """The variational derivative in a field, or in its rate, as a function of space."""
    return variation(p, lambda variable: variable.without_space() == varied, in_time=False)


def _through_multipliers(
    p: Polynomial[Jet], axes: Sequence[str]
) -> tuple[Vector[Jet], Polynomial[Jet]]:
    """`as_divergence`, with derivatives taken out of each K(f), and the rest as a new field."""
    originals: dict[str, Polynomial[Jet]] = {}

    def as_fields(q: Polynomial[Jet]) -> Polynomial[Jet]:
        return q.substitute_variables(as_field)

    def as_field(variable: Jet) -> Polynomial[Jet]:
        function = variable.quantity
        if not isinstance(function, FieldFunction):
            return Polynomial.variable(variable)
        if not isinstance(function, Multiplied):
            return reapplied(function, as_fields(function.argument))
        fluxes, rest = as_divergence(function.argument, axes)
        inner = (as_fields(multiplied(function.operators, flux)) for flux in fluxes)
        new_fields = multiplied(function.operators, rest).map_variables(named)
        return Polynomial.sum(map(D, inner, axes)) + new_fields

    def named(variable: Jet) -> Jet:
        if not isinstance(variable.quantity, Multiplied):
            return variable
        originals[name := f"[{variable.quantity}]"] = Polynomial.variable(variable)
        return Jet(name)

    def restored(variable: Jet) -> Polynomial[Jet]:
        if variable.quantity in originals:
            return D(originals[variable.quantity], variable.letters)
        return Polynomial.variable(variable)

    fluxes = tuple(substitute(flux, restored) for flux in as_divergence(as_fields(p), axes)[0])
    return fluxes, without_zeros(p - Polynomial.sum(map(D, fluxes, axes)))


def density_of(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """A G of low order and free of time derivatives with p = Dx F + Dt G, if there is one.

    >>> from conslaw.algebra.elementary import write
    >>> write(density_of(-2 * jet("u", 2) * jet("u", 0, 1)))
    'u_x**2'
    """
    return from_gradient(gradient_of_density(p))


def gradient_of_density(p: Polynomial[Jet]) -> dict[str, Polynomial[Jet]]:
    """δG/δu by field, where p = Dx F + Dt G. It is zero just when G is trivial."""

    def is_linear_in_rates(term: Term[Jet]) -> bool:
        return sum(v.time for v in factors_of(term.variables) if is_field(v)) == 1

    linear = p.select(is_linear_in_rates)
    rates = sorted({v.without_space() for v in field_jets(linear) if v.time == 1})
    return {rate.quantity: _variation_in_space(linear, rate) for rate in rates}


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
    p: Polynomial[Jet], axis: str = "x"
) -> tuple[Polynomial[Jet], Polynomial[Jet], Polynomial[Jet]]:
    """`(F, G, remainder)` with p = Dx F + Dt G + remainder."""
    density = density_of(p)
    flux, remainder = integrate_in_space(p - Dt(density), axis)
    return flux, density, remainder


def lower_order(density: Polynomial[Jet]) -> Polynomial[Jet]:
    """An equivalent density with derivatives spread evenly by parts: -u u_xx becomes u_x²."""
    while change := Polynomial.sum(map(_by_parts, density)):
        density -= change
    while (moved := Polynomial.sum(map(_with_multiplier_moved, density))) != density:
        density = moved
    return density


def canonical(density: Polynomial[Jet]) -> Polynomial[Jet]:
    """The same for all densities that differ by an x-derivative or by terms without fields.

    It is zero for a trivial one. Two results that hold functions of fields may still differ by an
    identity, so ask whether the difference of the densities has the canonical form zero.
    """
    if functions_in(density) or multiplied_in(density) or any(v.y or v.z for v in jets_in(density)):
        fields = sorted({variable.quantity for variable in field_jets(density)})
        gradient = {field: euler(density, field) for field in fields}
        if all(map(is_zero, gradient.values())):
            return Polynomial()
        return from_gradient(gradient) or density
    (flux,) = _by_homotopy(density, ("x",))
    return simplified(lower_order((density - D(flux, "x")).select(holds_field)))


def divide_by_degree(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """Each term over its degree in the fields, as the homotopy formula weights it."""
    terms = []
    for variables, symbols, value in p:
        if degree := sum(map(is_field, factors_of(variables))):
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
    return not any(
        isinstance(variable[0], FieldFunction) for variable in factors_of(term.variables)
    )


def _by_homotopy(p: Polynomial[Jet], axes: Sequence[str]) -> Vector[Jet]:
    weighted = divide_by_degree(p)
    parts: dict[str, list[Polynomial[Jet]]] = {axis: [] for axis in axes}
    for variable in field_jets(p):
        factor, previous = weighted.derivative(variable), ""
        for axis in filter(parts.__contains__, variable.letters):
            factor = -D(factor, previous) if previous else factor
            variable, previous = variable.raised(axis, -1), axis
            parts[axis].append(Polynomial.variable(variable) * factor)
    return tuple(map(Polynomial.sum, parts.values()))


def flux_by_descent(
    p: Polynomial[Jet],
    is_varied: Callable[[Jet], bool],
    derivative: Callable[[Polynomial[Jet]], Polynomial[Jet]] | None = None,
    axis: str = "x",
) -> Polynomial[Jet] | None:
    """A flux that leaves none of the varied quantities in the remainder, or None.

    An x-derivative is linear in its highest derivatives, and the factor of u_xx is ∂F/∂u_x.
    """
    flux: Polynomial[Jet] = Polynomial()
    p = without_zeros(p)
    for order in range(max((v.along(axis) for v in jets_in(p) if is_varied(v)), default=0), 0, -1):
        for variable in sorted(v for v in jets_in(p) if is_varied(v) and v.along(axis) == order):
            factor = without_zeros(partial(p, variable))
            if any(is_varied(v) and v.along(axis) >= order for v in jets_in(factor)):
                return None
            part = antiderivative(factor, variable.raised(axis, -1))
            if part is None:
                return None
            flux += part
            p = without_zeros(p - (derivative(part) if derivative else D(part, axis)))
    return flux if all(is_zero(partial(p, v)) for v in jets_in(p) if is_varied(v)) else None


def _without_idle_fields(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """`p` without the fields, if it only seems to depend on them: V (sin² u + cos² u) is V."""
    if functions_in(p) and all(is_zero(partial(p, variable)) for variable in field_jets(p)):
        for level in range(3):
            value = at_level(p, level)
            if value is not None and is_zero(p - value):
                return value
    return p


def _known_antiderivative(p: Polynomial[Jet], axis: str) -> Polynomial[Jet]:
    """The flux of terms without fields, or zero.

    A polynomial in x is left alone: its antiderivative would not be periodic, and on a grid of
    any kind a uniform forcing is a source.
    """
    return flux_by_descent(p, is_known_in_space, axis=axis) or Polynomial()


def _pieces_of_density(field: str, gradient: Polynomial[Jet]) -> list[Polynomial[Jet]]:
    """Polynomials among whose terms are those of the density that hold `field`."""
    pieces: list[Polynomial[Jet] | None] = [jet(field) * gradient]
    gradient = gradient.select(lambda term: not multiplied_in(Polynomial([term])))
    by_derivatives = gradient.grouped(lambda term: tuple(v for v in term.variables if v.space))
    pieces += [antiderivative(part, Jet(field)) for part in by_derivatives.values()]
    for variable in sorted(field_jets(gradient)):
        if variable.space and not any(count % 2 for count in variable.orders.values()):
            # The factor of v_xx in δG/δu is the second derivative of -G in u_x and v_x.
            half = Jet(variable.quantity, variable.x // 2, 0, variable.y // 2, variable.z // 2)
            once = antiderivative(partial(gradient, variable), half._replace(time=variable.time))
            pieces.append(once and antiderivative(once, half.of(field)))
    return [piece for piece in pieces if piece]


def _complexity(monomial: Polynomial[Jet]) -> tuple[int, int, int]:
    orders = [variable.space for variable in jets_in(monomial)]
    on_known = sum(variable.space for variable in jets_in(monomial) if not is_field(variable))
    return max(orders, default=0), on_known, monomial.degree


def _by_parts(term: Term[Jet]) -> Polynomial[Jet]:
    """A derivative that is `term` plus terms of lower order, or else zero."""
    factors = sorted(filter(is_field, term.variables), key=lambda variable: variable.space)
    if not factors:
        return Polynomial()
    *others, highest = factors
    inner = field_jets(Polynomial.monomial(tuple(v for v in term.variables if not is_field(v))))
    for axis in highest.orders:
        lowered = highest.raised(axis, -1)
        blocking = [*(variable for variable in others if variable != lowered), *inner]
        if all(variable.space < lowered.space for variable in blocking):
            variables = tuple(sorted([*without(term.variables, highest), lowered]))
            weight = term.coefficient / variables.count(lowered)
            return D(Polynomial([(variables, term.symbols, weight)]), axis)
    return Polynomial()


def _with_multiplier_moved(term: Term[Jet]) -> Polynomial[Jet]:
    """a·K(b) as ±b·K(a), if that puts fewer factors under multipliers, or more derivatives."""

    def cost(p: Polynomial[Jet]) -> tuple[int, int, list[Monomial[Jet]]]:
        under = (each.argument for each in multiplied_in(p))
        size = sum(1 + len(factors_of(min(q).variables)) + cost(q)[0] for q in under)
        outside = sum(variable.space for variable in p.variables)
        return size, outside, sorted(term.variables for term in p)

    product = Polynomial([term])
    choices = [product]
    for variable in term.variables:
        if isinstance(inner := variable.quantity, Multiplied):
            others = Polynomial([term._replace(variables=without(term.variables, variable))])
            choices.append(inner.argument * adjoint(inner.operators, others))
    return min(choices, key=cost) if len(choices) > 1 else product
