"""Proving the laws of a polynomial scheme by multiplying everything out on the lattice."""

import functools
from dataclasses import dataclass

from conslaw.algebra.lattice import lattice
from conslaw.algebra.polynomial import Polynomial, dot
from conslaw.algebra.variables import LatticeValue
from conslaw.errors import located
from conslaw.scheme.scheme import Scheme


@dataclass(frozen=True)
class Identity:
    """equations · characteristic = Dm flux + Dn density + remainder, for all parameters.

    For a semidiscretization, Dt stands in the place of Dn.
    """

    characteristic: tuple[Polynomial[LatticeValue], ...]
    density: Polynomial[LatticeValue]
    flux: Polynomial[LatticeValue]
    #: The terms that do not cancel.
    remainder: Polynomial[LatticeValue]

    @property
    def holds(self) -> bool:
        return not self.remainder


@functools.lru_cache(maxsize=64)
def prove(scheme: Scheme, law_name: str) -> Identity:
    """Expand the claim exactly. A density or flux that is given is checked as it stands."""
    law = scheme.laws[law_name]
    with located(f"laws.{law_name}"):
        characteristic = tuple(map(scheme.expand, law.characteristic))
        product = dot(scheme.polynomials, characteristic)
        density = scheme.expand(law.density) if law.density else _density(scheme, product)
        rest = product - (lattice.Dt if scheme.semidiscrete else lattice.Dn)(density)
        if law.flux is None:
            return Identity(characteristic, density, *lattice.sum_in_space(rest))
        flux = scheme.expand(law.flux)
        return Identity(characteristic, density, flux, rest - lattice.Dm(flux))


def survives_hbvm(law: Identity, k: int, s: int) -> bool:
    """Whether the quadrature of equations · characteristic is both zero and exact.

    HBVM(k, s) makes the equations orthogonal to polynomials in t of degree below s, such as the
    time derivatives; with k = s they vanish at the nodes. The k nodes integrate Dt density, of
    degree s · degree(density) - 1, exactly up to degree 2k - 1.
    """
    levels = [[j for _, _, j in term.variables] for part in law.characteristic for term in part]
    orthogonal = k == s or all(factors in ([], [1]) for factors in levels)
    return orthogonal and law.density.degree * s <= 2 * k


def _density(scheme: Scheme, product: Polynomial[LatticeValue]) -> Polynomial[LatticeValue]:
    if scheme.semidiscrete:
        # The homotopy formula: put u for the one u_t in each term, and divide by the degree.
        linear = product.select(lambda term: sum(j for _, _, j in term.variables) == 1)
        density = Polynomial(term._replace(coefficient=term[2] / len(term[0])) for term in linear)
        density = density.map_variables(lambda value: value._replace(level=0))
    else:
        density = lattice.density_of(product, scheme.centre, lattice.span([product], axis=1)[0])
    parts = density.grouped(lambda term: term.symbols).values()
    return Polynomial.sum(_readable(part, scheme) for part in parts)


def _readable(density: Polynomial[LatticeValue], scheme: Scheme) -> Polynomial[LatticeValue]:
    """The form that the paper mostly gives, where it fits on the stencil."""
    wide = lattice.about_each_factor(density, scheme.centre)
    left, right = lattice.span([wide])
    return wide if scheme.nodes[0] <= left and right <= scheme.nodes[1] else density
