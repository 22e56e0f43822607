"""The formulas by which a run follows each law of the PDE, whether or not its scheme keeps it.

A law that is kept has its proved density, source and flux. For any other, the PDE's own are
discretized.

An invariant is dx·ΣG, with weights w other than 1 on the first m nodes from each end of an
interval. Summing Dm F + Dn G = S over the nodes between them shows that it changes by its source
and by the fluxes

    left: F[m] + dx·Σ w[i]·(Dn G - S)[i],      right: F[N-m] - dx·Σ w[i]·(Dn G - S)[N-1-i].
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from math import floor

from conslaw.algebra import elementary
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import Derivative, SpaceOperator
from conslaw.algebra.variables import FieldFunction, Jet, Multiplied
from conslaw.algebra.weights import central_weights, exact_weights
from conslaw.errors import InputError
from conslaw.pde.pde import Pde
from conslaw.scheme.operator_notation import coefficient_tree
from conslaw.scheme.proof.proved_laws import proved_law
from conslaw.scheme.scheme import Member, Scheme
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node


def monitored_density(scheme: Scheme, law: str) -> Node:
    """A discrete form of a law's density on level 0, at the scheme's centre.

    A constructed scheme gets central differences of its own order. Any other gets the most compact
    form of second order, which for BBM and NLS is that of Frasca-Caccia and Hydon's tables.

    >>> from conslaw.pde.loading import load_pde
    >>> from conslaw.scheme.catalogue import find_scheme
    >>> from conslaw.syntax.printing import write_text
    >>> write_text(monitored_density(find_scheme("MC6", load_pde("bbm")), "energy"))
    'u[0,0]*u[0,0]*u[0,0]/3'
    """
    density = scheme.pde.laws[law].density
    if scheme.constructed:
        return discretized(density, lambda jet: _central_difference(jet, scheme))
    return _compact(density, scheme.centre)


def monitored_source(scheme: Scheme, law: str) -> Node | None:
    """A discrete form of a law's source across a step, or None if it has none.

    Time enters only through `mu_n` and `Dn`, so it has the order of any method in time.
    """
    source = scheme.pde.laws[law].source
    return across_step(source, scheme) if source else None


def amended_source(member: Member, form: Scheme, name: str) -> Node | None:
    """The source of any law of the PDE, less what sponges absorb; None if it has neither."""
    if name in form.laws:
        law = proved_law(form, name)
        source, pairs = law.source, zip(law.characteristic, member.damping, strict=False)
        absorbed: list[Node] = [tree.Product((Q, across_step(R, form))) for Q, R in pairs if R]
    else:
        source, characteristic = monitored_source(form, name), form.pde.laws[name].characteristic
        total = Polynomial.sum(Q * R for Q, R in zip(characteristic, member.damping, strict=False))
        absorbed = [across_step(total, form)] if total else []
    if not absorbed:
        return source
    return tree.sum_of([*filter(None, [source]), *map(tree.Negative, absorbed)])


def across_step(p: Polynomial[Jet], scheme: Scheme) -> Node:
    """A formula of the PDE over one step, by central differences at the scheme's centre."""

    def difference(jet: Jet) -> Node:
        if jet.time > 1:
            raise InputError(
                f"the source of a law holds a second time derivative of {jet.quantity}, which one "
                "step cannot measure. Write that derivative out as a formula.",
                key="pde",
            )
        return rate_or_mean(_central_difference(jet, scheme), jet, scheme)

    return discretized(p, difference)


def discretized(p: Polynomial[Jet], difference: Callable[[Jet], Node]) -> Node:
    """The tree of a formula of the PDE, with `difference` of each jet, inside functions too."""
    terms = [coefficient_tree(t, *(_factor(jet, difference) for jet in t.variables)) for t in p]
    return tree.sum_of(terms)


def lean(centre: Fraction) -> Fraction:
    """0 for a stencil centred on a node; else 1/2 if its centre is right of node 0, or -1/2."""
    return centre % 1 if centre > 0 else -(centre % 1)


def end_weights(centre: Fraction) -> tuple[Fraction, Fraction]:
    """The trapezium rule for densities at the nodes, the midpoint rule for those between them."""
    return Fraction(1, 2) + lean(centre), Fraction(1, 2) - lean(centre)


def one_sided_reach(pde: Pde) -> int:
    """How far inside a boundary the differences reach that approximate the PDE's fluxes."""
    orders = [jet.space for law in pde.laws.values() for jet in elementary.jets_in(law.flux)]
    return 2 * max(orders, default=0) + 2


def boundary_fluxes(
    member: Member,
    form: Scheme,
    shift: int,
    exact: Collection[str],
    weights: Sequence[Sequence[Fraction]],
) -> list[tuple[Node, int]]:
    """For each law of the PDE, its flux at the left end and then at the right, each with its side.

    The formulas are inlined, and their node 0 is the end node of side 0 or 1. `form` is the
    member's scheme or its collocation form, which is moved by `shift` nodes and keeps the `exact`
    laws. `weights` has for each side the w from the end inwards.
    """
    fluxes: list[tuple[Node, int]] = []
    for name, law in form.pde.laws.items():
        for side in (0, 1):
            if name in exact:
                own = _own_flux(member, form, name, side, weights[side])
                fluxes.append((tree.Shift(own, shift, 0), side))
            else:
                fluxes.append((_pde_flux(form, law.flux, -1 if side else 1), side))
    return fluxes


def _factor(jet: Jet, difference: Callable[[Jet], Node]) -> Node:
    function = jet.quantity
    if not isinstance(function, FieldFunction):
        return difference(jet)
    argument = discretized(function.argument, difference)
    if isinstance(function, Multiplied):
        return _under(function.operators, argument)
    if function.exponent is None:
        return tree.Call(function.function, (argument,))
    return tree.Power(argument, discretized(function.exponent, difference))


def _under(operators: Iterable[SpaceOperator], operand: Node) -> Node:
    for operator in operators:
        operand = tree.Apply(operator, operand)
    return operand


def _central_difference(jet: Jet, scheme: Scheme) -> Node:
    if scheme.keeps_operators:
        return _under([Derivative(*order) for order in jet.orders.items()], parse(jet.quantity))
    return _difference(jet, central_weights(jet.space, scheme.order, scheme.centre))


def _difference(jet: Jet, weights: Mapping[int, Fraction]) -> Node:
    """The jet's derivative in x, by these weights for each node."""
    quantity = parse(jet.quantity)
    terms = [
        tree.Product((tree.Number(weight), tree.Shift(quantity, node, 0)))
        for node, weight in weights.items()
    ]
    return coefficient_tree(*Polynomial.symbol("dx", -jet.space), tree.sum_of(terms))


def rate_or_mean(value: Node, jet: Jet, scheme: Scheme) -> Node:
    """The rate of `value` across a step if the jet has a derivative in time, and else its mean."""
    if scheme.semidiscrete:
        return tree.Apply("Dt", value) if jet.time else value
    return tree.Apply("Dn" if jet.time else "mu_n", value)


def _compact(density: Polynomial[Jet], centre: Fraction) -> Node:
    """Odd derivatives lie between the nodes, so they are multiplied in pairs and then averaged."""

    def difference(jet: Jet) -> Node:
        """On the centre if its order is even, and half a node to the left if it is odd."""
        value: Node = tree.Shift(parse(jet.quantity), floor(centre) - (jet.space + 1) // 2, 0)
        if centre.denominator == 2:
            value = tree.Apply("mu_m", value)
        for _ in range(jet.space):
            value = tree.Apply("Dm", value)
        return value

    def centred(jet: Jet) -> Node:
        return tree.Apply("mu_m", difference(jet)) if jet.space % 2 else difference(jet)

    terms = []
    for term in density:
        factors = [_factor(jet, centred) for jet in term.variables if jet.space % 2 == 0]
        odd = [difference(jet) for jet in term.variables if jet.space % 2]
        for first in range(0, len(odd), 2):
            factors.append(tree.Apply("mu_m", tree.product_of(odd[first : first + 2])))
        terms.append(coefficient_tree(term, *factors))
    return tree.sum_of(terms)


def _own_flux(
    member: Member, form: Scheme, name: str, side: int, weights: Sequence[Fraction]
) -> Node:
    law, inward = proved_law(form, name), -1 if side else 1
    gain: Node = tree.Apply("Dt" if form.semidiscrete else "Dn", law.density)
    if source := amended_source(member, form, name):
        gain = tree.Sum((gain, tree.Negative(source)))
    terms: list[Node] = [tree.Shift(law.flux, side + inward * len(weights), 0)]
    for distance, weight in enumerate(weights):
        if weight:
            there = tree.Shift(gain, inward * distance, 0)
            terms.append(tree.Product((tree.Number(inward * weight), tree.Name("dx"), there)))
    return tree.Sum(tuple(terms))


def _pde_flux(scheme: Scheme, flux: Polynomial[Jet], inward: int) -> Node:
    """By one-sided differences of second order, which do not rely on the ghosts.

    They take every other node, since a boundary can leave a faint checkerboard that they would
    magnify.
    """

    def difference(jet: Jet) -> Node:
        nodes = [2 * inward * k for k in range(jet.space + 2)]
        weights = exact_weights([Fraction(node) for node in nodes], jet.space)
        return rate_or_mean(_difference(jet, dict(zip(nodes, weights, strict=True))), jet, scheme)

    return discretized(flux, difference)
