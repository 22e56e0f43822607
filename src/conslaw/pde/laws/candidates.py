"""Candidates for a characteristic: the shapes of the classical ones, and others worth trying."""

from collections.abc import Iterable
from itertools import combinations_with_replacement, product

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.antiderivatives import antiderivative
from conslaw.algebra.continuous.divergence_form import (
    has_varying_derivative,
    highest_derivative,
    integrating_factors,
)
from conslaw.algebra.continuous.integration import as_divergence, split_divergence
from conslaw.algebra.continuous.known_powers import denominators, product_of
from conslaw.algebra.elementary import ONE, multiplied, multiplied_in
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.polynomial import Polynomial, Vector
from conslaw.algebra.variables import FieldFunction, Jet, KnownFunction, Multiplied
from conslaw.pde.laws.ansatz import Ansatz
from conslaw.pde.laws.parts import first_order_multipliers
from conslaw.pde.pde import Pde
from conslaw.pde.structure import field_factors, is_plain, rates_in, space_order, time_terms


def classical_shapes(pde: Pde) -> dict[str, list[Polynomial[Jet]]]:
    """What each classical characteristic is made of, by Noether's theorem.

    That of energy is the variational derivative of the Hamiltonian, which the equations equate
    to the time derivatives or, in conservation form, to the fluxes. A scheme can discretise it
    just as it does those.
    """
    rates = [jets.jet(field, 0, 1) for field in pde.fields]
    if not is_plain(pde):
        rates += map(time_terms, pde.equations)
    shapes = {
        "mass": [Polynomial.constant(1)],
        "charge": [jets.jet(field) for field in pde.fields],
    }
    for kind, axis in momenta(pde).items():
        shapes[kind] = [jets.D(jets.jet(field), axis) for field in pde.fields]
    shapes["energy"] = [*_fluxes(pde), *rates]
    if len(pde.axes) > 1:
        shapes["enstrophy"] = _vorticities(pde)
        # A multiplier may give the stream function of a field.
        above = {each.operators for p in pde.equations for each in multiplied_in(p)}
        shapes["energy"] += [multiplied(K, u) for K in sorted(above) for u in shapes["charge"]]
    return shapes


def momenta(pde: Pde) -> dict[str, str]:
    """The axis whose translation gives each of these laws."""
    return {f"momentum_{a}": a for a in pde.axes} if len(pde.axes) > 1 else {"momentum": "x"}


def translation_multipliers(pde: Pde, coordinate: str) -> list[Vector[Jet]]:
    """If the equations are of second order in time, each field's derivative times each equation.

    By Noether's theorem, the law of a translation is the sum of each equation of motion times the
    derivative of its own field. With no `coordinate` that is a rotation, and its law a charge. An
    equation such as u_tt = (a·u)_xx needs a factor first, which makes its operator symmetric.
    """
    if not pde.auxiliary or any(auxiliary.integrations for auxiliary in pde.auxiliary.values()):
        return []
    vectors = []
    for field, owner in product(pde.written_fields, repeat=2):
        for factor in _symmetrizers(pde, owner) if coordinate == "t" else [ONE]:
            derivative = factor * jets.D(jets.jet(field), coordinate)
            written = tuple(derivative * int(name == owner) for name in pde.written_fields)
            vectors.append(first_order_multipliers(written, pde))
    return vectors


def general_vectors(pde: Pde, ansatz: Ansatz) -> list[Vector[Jet]]:
    """Each term of the ansatz, and each that the PDE itself suggests, for each equation."""
    terms = list(map(Polynomial.monomial, ansatz.monomials()))
    if not (ansatz.strict and is_plain(pde)):
        others = [*map(merge_powers, _own_terms(pde)), *_inertial_terms(pde)]
        terms += [term for term in others if not ansatz.strict or ansatz.holds(term)]
    return in_each_slot(dict.fromkeys(terms), pde)


def in_each_slot(formulas: Iterable[Polynomial[Jet]], pde: Pde) -> list[Vector[Jet]]:
    """Each formula as the multiplier of each equation in turn."""
    slots = range(len(pde.equations))
    return [
        tuple(formula if k == slot else Polynomial() for k in slots)
        for formula in formulas
        for slot in slots
    ]


def _own_terms(pde: Pde) -> list[Polynomial[Jet]]:
    """Terms for a characteristic that hold the PDE's coefficients, functions or multipliers."""
    fields = [jets.jet(field) for field in pde.fields]
    factors: dict[Polynomial[Jet], None] = {}
    divisors: dict[Polynomial[Jet], None] = {}
    for equation in pde.equations:
        for variables, _, _ in sorted(equation):
            known = [Jet(v.quantity) for v in variables if isinstance(v.quantity, KnownFunction)]
            # A law that multiplies by x or t alone is sought apart.
            if any(v.quantity not in (*pde.axes, "t") for v in known) or len(known) > 1:
                factors[Polynomial.monomial(tuple(sorted(known)))] = None
        for function in elementary.functions_in(equation):
            if function.exponent == -1 and function.argument in fields:
                divisors[function.argument] = None
            factors |= dict.fromkeys(_with_antiderivatives(function))
        for inner in sorted(multiplied_in(equation)):
            fluxes, _ = as_divergence(jets.jet(inner), pde.axes)
            own = (Polynomial.monomial(t.variables) for p in (jets.jet(inner), *fluxes) for t in p)
            factors |= dict.fromkeys(own)
    terms = [factor * other for factor in factors for other in (ONE, *fields)]
    # In conservative variables, a velocity is q/h and the kinetic energy q^2/h.
    for divisor in divisors:
        others = [ONE, *(field for field in fields if field != divisor)]
        for a, b in combinations_with_replacement(others, 2):
            terms += [a * b * elementary.power(divisor, -k) for k in range(1, 5)]
    return list(dict.fromkeys(terms))


def _with_antiderivatives(function: FieldFunction) -> list[Polynomial[Jet]]:
    """The function, and those in its antiderivatives, if it is of one field alone."""
    inner = sorted(jets.field_jets(function.argument))
    if len(inner) != 1 or inner[0].space or inner[0].time or function.function == "sign":
        return []
    integral = antiderivative(jets.jet(function), inner[0]) or Polynomial()
    return [jets.jet(f) for f in (function, *elementary.functions_in(integral))]


def _symmetrizers(pde: Pde, field: str) -> list[Polynomial[Jet]]:
    """1, and the likeliest weight of the field's equation of motion, if it is no quotient."""
    name = next((name for name, each in pde.auxiliary.items() if each.of == field), field)
    equation = pde.equations[pde.fields.index(name)]
    highest = highest_derivative(equation)
    if not (highest and has_varying_derivative(equation)):
        return [ONE]
    weight = product_of(integrating_factors(equation, highest)[0])
    return [ONE] if weight == 1 or denominators(weight) else [ONE, weight]


def _vorticities(pde: Pde) -> list[Polynomial[Jet]]:
    """Each formula such as Δψ - ψ whose rate an equation gives, if it holds a derivative."""
    rates = [time_terms(equation) for equation in pde.equations]
    linear = (p for p in rates if all(len(field_factors(term.variables)) == 1 for term in p))
    return [jets.substitute(p, _without_time) for p in linear if space_order(p)]


def _without_time(rate: Jet) -> Polynomial[Jet]:
    return Polynomial.variable(rate._replace(time=0))


def _inertial_terms(pde: Pde) -> list[Polynomial[Jet]]:
    """For an equation M(h) v_t + ... = 0, the variational derivatives of a kinetic energy in h.

    That is v M v, or (h v) M v if the equation has been divided by the depth.
    """
    fluxes = [flux for flux in _fluxes(pde) if not time_terms(flux)]
    terms = list(fluxes)
    for equation in pde.equations:
        timed = rates_in(equation)
        velocity = max(timed, key=lambda variable: (variable.space, variable.quantity)).quantity
        inertia = Polynomial.sum(
            _without_time(v) * equation.derivative(v) for v in timed if v.quantity == velocity
        )
        depths = [h for h in pde.fields if h != velocity and Jet(h) in jets.field_jets(inertia)]
        for multiplier in (jets.jet(velocity), *fluxes):
            terms += [jets.euler(multiplier * inertia, depth) for depth in depths]
    return list(filter(None, terms))


def _fluxes(pde: Pde) -> list[Polynomial[Jet]]:
    """Those of the equations that are in conservation form."""
    splits = (split_divergence(equation, axis) for equation in pde.equations for axis in pde.axes)
    fluxes = [flux for flux, _, remainder in splits if flux and not remainder]
    return [*fluxes, *filter(None, map(_under_multiplier, fluxes))]


def _under_multiplier(flux: Polynomial[Jet]) -> Polynomial[Jet]:
    """The f of a flux K(f), for which K·Dx takes the place of Dx in Hamilton's equations."""
    parts = []
    for variables, symbols, value in flux:
        if len(variables) == 1 and isinstance(inner := variables[0].quantity, Multiplied):
            parts.append(inner.argument * Polynomial.scalar(symbols, value))
    return Polynomial.sum(parts) if len(parts) == len(flux) else Polynomial()
