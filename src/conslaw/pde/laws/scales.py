"""The scale and the sign in which a law is usually quoted."""

from conslaw.algebra.continuous.integration import density_of
from conslaw.algebra.continuous.known_powers import simplified
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.polynomial import (
    Monomial,
    Polynomial,
    Term,
    Vector,
    content,
    dot,
)
from conslaw.algebra.rings import quotient
from conslaw.algebra.variables import Jet
from conslaw.pde.laws.ansatz import field_factors, is_plain
from conslaw.pde.laws.parts import law_of
from conslaw.pde.pde import ContinuousLaw, Pde

#: Clearing the denominator of 0.022^2 would magnify an invariant, and its round-off, 10^5 times.
_LARGEST_WEIGHT = 12


def scaled_law(
    pde: Pde, vector: Vector[Jet], charged: bool, is_energy: bool = False
) -> ContinuousLaw | None:
    """Scaled as is usual: u^3/3 for BBM, but |psi|^2 and |psi_x|^2 - |psi|^4/2 for NLS."""
    density = density_of(dot(pde.equations, vector))
    if not density:
        return None
    if is_energy and not is_plain(pde):
        scale = _physical_scale(pde, vector, density)
    else:
        scale = _whole_number_scale(vector, charged) * _usual_sign(pde, density, charged)
    return law_of(pde, tuple(simplified(merge_powers(part * scale)) for part in vector))


def with_weight_one(vector: Vector[Jet], multiple: Vector[Jet]) -> Vector[Jet]:
    """`vector` scaled so that its part with x or t is `multiple`."""
    slot = next(slot for slot, part in enumerate(multiple) if part)
    variables = min(multiple[slot]).variables
    wanted, actual = (_coefficient(p[slot], variables) for p in (multiple, vector))
    return tuple(part * quotient(wanted, actual) for part in vector) if actual else vector


def degree_of(vector: Vector[Jet]) -> int:
    """The highest degree in the fields, where a function of them counts as one."""
    return max(len(field_factors(term.variables)) for part in vector for term in part)


def _whole_number_scale(vector: Vector[Jet], charged: bool) -> Polynomial[Jet]:
    degree = degree_of(vector)
    scale = content(vector) ** -1 * (2 if charged and degree else 1)
    terms = [term for part in vector for term in part * scale]
    leading = max(abs(t.coefficient) for t in terms if len(field_factors(t.variables)) == degree)
    return scale / Polynomial.constant(leading) if leading > _LARGEST_WEIGHT else scale


def _usual_sign(pde: Pde, density: Polynomial[Jet], charged: bool) -> int:
    """That of the first term of lowest degree in a Schrödinger system, and else of the highest."""

    def place(term: Term[Jet]) -> tuple[object, ...]:
        factors = field_factors(term.variables)
        in_field_order = sorted((pde.fields.index(v.quantity), v.space) for v in factors)
        degree = len(factors) if charged or pde.auxiliary else -len(factors)
        return degree, len(term.variables), in_field_order, term.symbols, term.variables

    return 1 if min(density, key=place).coefficient > 0 else -1


def _physical_scale(pde: Pde, vector: Vector[Jet], density: Polynomial[Jet]) -> Polynomial[Jet]:
    """An energy as the equations state it: (u_t^2 + u_x^2)/2 for a wave, |psi_x|^2 for psi_xx."""
    parts = set().union(*pde.complex_fields.values())
    rates = [t for p in vector for t in p if t.variables in _plain_rates(pde)]
    scale = _sign_of_kinetic_energy(pde, density) * Polynomial.constant(1)
    if rates:
        variables, symbols, value = min(rates, key=lambda t: t.variables[0].quantity not in parts)
        is_complex = variables[0].quantity in parts
        scale = scale * (2 if is_complex else 1) / Polynomial([((), symbols, abs(value))])
    return scale


def _plain_rates(pde: Pde) -> list[tuple[Jet]]:
    """The time derivatives that a characteristic holds if the system is canonical."""
    displacements = [of for of, integrations in pde.auxiliary.values() if not integrations]
    return [(Jet(f, 0, 1),) for f in [*displacements, *set().union(*pde.complex_fields.values())]]


def _sign_of_kinetic_energy(pde: Pde, density: Polynomial[Jet]) -> int:
    """That of the square of a velocity or, failing that, of the highest derivative."""
    squares = []
    for term in density:
        factors = field_factors(term.variables)
        if len(factors) == 2 and factors[0] == factors[1]:
            name, order = factors[0].quantity, factors[0].space
            squares.append((name in pde.auxiliary, order, -len(term.variables), term))
    if not squares or not (pde.auxiliary or pde.complex_fields):
        return _usual_sign(pde, density, charged=False)
    return 1 if max(squares)[-1].coefficient > 0 else -1


def _coefficient(p: Polynomial[Jet], variables: Monomial[Jet]) -> Polynomial[Jet]:
    return Polynomial(((), t.symbols, t.coefficient) for t in p if t.variables == variables)
