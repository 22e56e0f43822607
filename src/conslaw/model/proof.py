"""Proving a scheme's laws exactly, with whatever its file leaves out reconstructed."""

from dataclasses import dataclass

from conslaw.algebra import jets, lattice
from conslaw.algebra.polynomial import Polynomial, dot
from conslaw.errors import located
from conslaw.model.scheme import Scheme


@dataclass(frozen=True)
class Identity:
    """equations · characteristic = Dm flux + Dn density + remainder, for all parameters.

    For a semidiscretization, Dt stands in the place of Dn.
    """

    characteristic: tuple[Polynomial, ...]
    density: Polynomial
    flux: Polynomial
    #: The terms that do not cancel.
    remainder: Polynomial

    @property
    def holds(self) -> bool:
        return not self.remainder


def prove(scheme: Scheme, law_name: str) -> Identity:
    """Expand the claim exactly. A density or flux that is given is checked as it stands."""
    law = scheme.laws[law_name]
    with located(f"laws.{law_name}"):
        characteristic = tuple(map(scheme.expand, law.characteristic))
        product = dot(scheme.polynomials, characteristic)
        density = scheme.expand(law.density) if law.density else _density(scheme, product)
        rest = product - (jets.Dt if scheme.semidiscrete else lattice.Dn)(density)
        if law.flux is None:
            return Identity(characteristic, density, *lattice.sum_in_space(rest))
        flux = scheme.expand(law.flux)
        return Identity(characteristic, density, flux, rest - lattice.Dm(flux))


def _density(scheme: Scheme, product: Polynomial) -> Polynomial:
    if not scheme.semidiscrete:
        return lattice.density_of(product, scheme.centre, lattice.span([product], axis=1)[0])
    # The homotopy formula: put u for the one u_t in each term, and divide by the degree.
    linear = product.select(lambda term: sum(j for _, _, j in term.sites) == 1)
    weighted = Polynomial((sites, symbols, value / len(sites)) for sites, symbols, value in linear)
    return weighted.move_sites(lambda site: (site[0], site[1], 0))
