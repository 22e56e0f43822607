"""The density, flux and source that belong to a characteristic."""

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import as_divergence, density_of, sums_to_zero
from conslaw.algebra.continuous.known_powers import simplified
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.polynomial import Polynomial, Vector, dot
from conslaw.algebra.variables import Jet
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.pde.reading.reduction import in_auxiliary_fields
from conslaw.pde.structure import jets_of


def law_of(
    pde: Pde, characteristic: Vector[Jet], damping: Vector[Jet] = ()
) -> ContinuousLaw | None:
    """The law or balance with this characteristic, or None if there is none in closed form.

    `damping` has the terms of each equation that go into the source, or is () for none.

    >>> from conslaw.pde.loading import load_pde
    >>> u = jets.jet("u")
    >>> law = law_of(load_pde({"equations": "u_t + u*u_x = -u"}), (u,), damping=(u,))
    >>> jets.write(law.density), jets.write(law.source)
    ('u**2/2', '-u**2')
    """
    source: Polynomial[Jet] = Polynomial()
    if damping:
        source = -simplified(merge_powers(dot(damping, characteristic)))
    product = simplified(merge_powers(dot(pde.equations, characteristic)) + source)
    density = _zero_at_rest(_without_bare_displacements(density_of(product), pde))
    fluxes = _fluxes_of(product - jets.Dt(density), pde)
    # The explicit ∂G/∂t is a source only where the equations themselves depend on t.
    may_change = fluxes is None and any(map(jets.explicit_Dt, pde.equations))
    if may_change and (change := jets.explicit_Dt(density)):
        fluxes = _fluxes_of(product - jets.Dt(density) + change, pde)
        source += change
    if fluxes is None or not all(map(jets.is_continuous, fluxes)):
        return None
    periodic = all(_powers_of(x, characteristic) <= _powers_of(x, pde.equations) for x in pde.axes)
    return ContinuousLaw(characteristic, density, fluxes, (), source, damping, periodic)


def _fluxes_of(p: Polynomial[Jet], pde: Pde) -> Vector[Jet] | None:
    """They are () if its integral is 0 although none are found, and None if it is not 0."""
    fluxes, remainder = as_divergence(p, pde.axes)
    if not remainder:
        return fluxes
    return () if sums_to_zero(remainder) else None


def first_order_multipliers(written: Vector[Jet], pde: Pde) -> Vector[Jet]:
    """The multipliers of the written fields' equations, as those of the system with v = u_t.

    That of u_t - v is the variational derivative in v of the other products.
    """
    velocities = {auxiliary.of: name for name, auxiliary in pde.auxiliary.items()}
    parts: dict[str, Polynomial[Jet]] = dict.fromkeys(pde.fields, Polynomial())
    for field, part in zip(pde.written_fields, written, strict=True):
        parts[velocities.get(field, field)] = part
    product = dot(pde.equations, parts.values())
    for field, velocity in velocities.items():
        parts[field] = in_auxiliary_fields(jets.euler(product, velocity), pde.auxiliary)
    return tuple(parts.values())


def _without_bare_displacements(density: Polynomial[Jet], pde: Pde) -> Polynomial[Jet]:
    """u v_x as -u_x v, which is periodic even if u gains a constant over a period, as a kink does.

    That is done where v is some field's rate, or where the equations hold only derivatives of u.
    """
    velocities = {name for name, auxiliary in pde.auxiliary.items() if not auxiliary.integrations}
    present = jets_of(*pde.equations)
    derivatives = []
    for variables, symbols, value in density if velocities else ():
        factors = sorted(filter(jets.is_field, variables), key=lambda variable: variable.space)
        if [variable.space for variable in factors] == [0, 1]:
            bare, raised = factors
            if bare not in present or (raised[0] in velocities and bare[0] not in velocities):
                lowered = [Jet(v.quantity) if v == raised else v for v in variables]
                flux = Polynomial([(tuple(sorted(lowered)), symbols, value)])
                derivatives.append(jets.D(flux, raised.letters))
    return density - Polynomial.sum(derivatives)


def _zero_at_rest(density: Polynomial[Jet]) -> Polynomial[Jet]:
    """1 - cos u for -cos u, so that the size of an invariant does not grow with the interval."""
    if not elementary.functions_in(density):
        return density
    return density - (jets.at_level(density, 0) or 0)


def _powers_of(x: str, polynomials: Vector[Jet]) -> set[int]:
    """A characteristic may hold x as the equations do, in a potential, and still be periodic."""
    return {0} | {term.variables.count(Jet(x)) for p in polynomials for term in p}
