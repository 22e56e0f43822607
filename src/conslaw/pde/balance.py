"""The density, flux and source that belong to a characteristic."""

from conslaw.algebra import elementary, jets
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.integration import density_of, integrate_in_space
from conslaw.algebra.polynomial import Polynomial, Vector, dot
from conslaw.algebra.variables import Jet, X
from conslaw.pde.pde import ContinuousLaw, Pde


def law_of(
    pde: Pde, characteristic: Vector[Jet], damping: Vector[Jet] = ()
) -> ContinuousLaw | None:
    """The law or balance with this characteristic, or None if there is none in closed form.

    Parameters
    ----------
    pde
        The equations.
    characteristic
        One multiplier for each of them.
    damping
        The terms of each that go into the source, or () for none.

    Examples
    --------
    >>> from conslaw.pde.loading import load_pde
    >>> u = jets.jet("u")
    >>> law = law_of(load_pde({"equations": "u_t + u*u_x = -u"}), (u,), damping=(u,))
    >>> jets.write(law.density), jets.write(law.source)
    ('u**2/2', '-u**2')
    """
    source = -merge_powers(dot(damping, characteristic)) if damping else Polynomial()
    product = merge_powers(dot(pde.equations, characteristic)) + source
    density = density_of(product)
    flux, remainder = integrate_in_space(product - jets.Dt(density))
    if remainder and (change := jets.explicit_Dt(density)):
        flux, remainder = integrate_in_space(product - jets.Dt(density) + change)
        source += change
    if remainder or not jets.is_continuous(flux):
        return None
    periodic = not _multiplies_by_x(pde, characteristic)
    return ContinuousLaw(characteristic, density, flux, (), source, damping, periodic)


def _multiplies_by_x(pde: Pde, characteristic: Vector[Jet]) -> bool:
    """Whether the characteristic holds x other than as the equations do, as in a potential."""
    terms = [term.variables for part in characteristic for term in part]
    with_x = [variables for variables in terms if Jet(X) in variables]
    return bool(with_x) and not any(Jet(X) in elementary.jets_in(p) for p in pde.equations)
