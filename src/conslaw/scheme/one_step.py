"""HBVM(k, 1) on a semidiscretization, written out as the one-step scheme that it is.

With s = 1 the solution is linear in t within a step, and the equations are averaged over the
step by k Gauss nodes. The nodes are irrational, but their averages of a polynomial are not.
"""

from fractions import Fraction

from flint import fmpq_poly

from conslaw.algebra.lattice import lattice
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import LatticeValue
from conslaw.scheme.catalogue import parse_scheme
from conslaw.scheme.display.notation import to_notation
from conslaw.scheme.proof.expanded_proof import prove
from conslaw.scheme.proof.proved_laws import preserved_laws
from conslaw.scheme.scheme import Member, Scheme
from conslaw.scheme.scheme_file import scheme_to_text

#: The time within a step, from -1 to 1. No formula can spell this name.
_TAU = "(tau)"


def as_one_step(scheme: Scheme, k: int) -> Scheme:
    def averaged(polynomials: tuple[Polynomial[LatticeValue], ...]) -> list[str]:
        return [to_notation(_gauss_average(p, k)) for p in polynomials]

    laws = {}
    for name in preserved_laws(Member(scheme, stages=(k, 1))):
        identity = prove(scheme, name)
        laws[name] = {
            "characteristic": averaged(identity.characteristic),
            "density": to_notation(identity.density),
        }
    entries = {
        "name": f"{scheme.name}({k},1)",
        "description": scheme.description,
        "pde": scheme.pde.document,
        "order": scheme.order,
        "parameters": scheme.parameters,
        "equations": averaged(scheme.polynomials),
        "laws": laws,
    }
    return parse_scheme(scheme_to_text(entries))


def _gauss_average(p: Polynomial[LatticeValue], k: int) -> Polynomial[LatticeValue]:
    def along_step(variable: LatticeValue) -> Polynomial[LatticeValue]:
        u = lattice.value_at(variable[0], variable[1])
        if variable[2]:
            return lattice.Dn(u)
        return lattice.mu_n(u) + Polynomial.symbol(_TAU) * lattice.dt * lattice.Dn(u) / 2

    def moment(power: int) -> Polynomial[LatticeValue]:
        # At its roots the Legendre polynomial drops out, and what is left is integrated exactly.
        antiderivative = (fmpq_poly([0, 1]) ** power % fmpq_poly.legendre_p(k)).integral()
        return Polynomial.constant(antiderivative(1) - antiderivative(-1)) * Fraction(1, 2)

    powers = p.substitute_variables(along_step).grouped(
        lambda term: dict(term.symbols).get(_TAU, 0)
    )
    return Polynomial.sum(
        part * Polynomial.symbol(_TAU, -power) * moment(power) for power, part in powers.items()
    )
