"""A basis of a PDE's conservation laws, named by the shapes of their characteristics."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

from conslaw import limits
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.divergence_form import (
    has_varying_derivative,
    highest_derivative,
    integrating_factors,
)
from conslaw.algebra.continuous.integration import density_of, split_divergence
from conslaw.algebra.continuous.known_powers import denominators, product_of, simplified
from conslaw.algebra.elementary import ONE, multiplied, multiplied_in
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.polynomial import (
    Monomial,
    Polynomial,
    Term,
    Vector,
    content,
    dot,
    given_up_after,
)
from conslaw.algebra.rings import quotient
from conslaw.algebra.variables import COORDINATES, Jet, Multiplied, T
from conslaw.pde.laws.ansatz import Ansatz, field_factors, is_plain, other_terms, time_terms
from conslaw.pde.laws.characteristics import (
    characteristics,
    in_each_slot,
    independent,
    is_static,
)
from conslaw.pde.laws.parts import first_order_multipliers, law_of
from conslaw.pde.pde import ContinuousLaw, Pde

#: Clearing the denominator of 0.022^2 would magnify an invariant, and its round-off, 10^5 times.
_LARGEST_WEIGHT = 12


def laws_by_shape(pde: Pde, ansatz: Ansatz, nameless: bool = True) -> dict[str, ContinuousLaw]:
    """The laws whose characteristics do not multiply by x or t.

    The classical laws come first, so that they stand for their equivalents. `law_names` improves
    on the names where a shape is not enough.

    Parameters
    ----------
    pde
        The equations.
    ansatz
        The bounds of the search.
    nameless
        Whether to go on once the energy and the momentum are found, which takes most of the time.

    Examples
    --------
    >>> from conslaw.pde.laws.ansatz import choose_ansatz
    >>> from conslaw.pde.loading import load_pde
    >>> pde = load_pde({"equations": ["h_t + (h*u)_x", "u_t + u*u_x + h_x"]})
    >>> list(laws_by_shape(pde, choose_ansatz(pde)))
    ['mass_h', 'mass_u', 'momentum', 'energy']
    """
    classical, charged = classical_laws(pde)
    laws = {}
    for name, law in classical.items():
        if not ansatz.strict or all(map(ansatz.holds, law.characteristic)):
            laws[name] = law
    is_uniform = not any(known.in_space for known in pde.known_functions)
    has_momentum = not laws.keys().isdisjoint(["momentum", "enstrophy", *_momenta(pde)])
    if not nameless and "energy" in laws and (has_momentum or not is_uniform):
        return laws
    general = _general_characteristics(pde, ansatz, is_exhaustive=nameless or ansatz.strict)
    known = [law.characteristic for law in laws.values()]
    if pde.constraints:
        # Any function of a constraint is conserved, and is zero.
        known += [vector for vector in general if is_static(vector, pde)]
    vectors = [*known, *general]
    others = [vectors[index] for index in independent(pde, vectors) if index >= len(known)]
    sized = [(size_name(vector, ansatz), _scaled_law(pde, vector, charged)) for vector in others]
    for name, law in _distinctly_named(sized, pde).items():
        role = _role(law.characteristic, pde, ansatz)
        if role and role not in {kind.partition("_")[0] for kind in (*classical, *laws)}:
            laws[role] = replace(law, aliases=(name,))
        else:
            laws[name] = law
    return laws


def classical_laws(pde: Pde) -> tuple[dict[str, ContinuousLaw], bool]:
    """The laws of a telling shape, and whether those linear in the fields are charges.

    They are if momentum comes from first derivatives, as in NLS. No bound applies here, so that
    a name means the same in every search.
    """
    shapes = {kind: in_each_slot(formulas, pde) for kind, formulas in _shapes(pde).items()}
    shaped = [(kind, vector) for kind, vectors in shapes.items() for vector in vectors]
    mixed = characteristics(pde, [vector for _, vector in shaped])
    # The first law stands for its sums with the others, so the pure ones must come first.
    candidates = []
    translations = {"charge": ""} | _momenta(pde) | {"energy": "t"}
    for kind, coordinate in translations.items():
        pure = characteristics(pde, _translations(pde, coordinate))
        candidates += [(kind, vector) for vector in pure.values()]
    for kind, vectors in shapes.items():
        own = [vector for index, vector in mixed.items() if shaped[index][0] == kind]
        if own and translations.get(kind) and len(pde.fields) > 1:
            own = [*characteristics(pde, vectors).values(), *own]
        candidates += [(kind, q) for q in own if not (pde.constraints and is_static(q, pde))]
    basis = [candidates[k] for k in independent(pde, [vector for _, vector in candidates])]
    basis.sort(key=lambda pair: list(shapes).index(pair[0]))
    if len(pde.axes) > 1 and not (pde.complex_fields or pde.auxiliary):
        basis = _with_quadratic_laws_named(pde, basis)
    kinds = {kind for kind, _ in basis}
    charged = bool(pde.complex_fields)
    charged |= not kinds.isdisjoint(_momenta(pde)) and len(pde.fields) > 1 and not pde.auxiliary
    named = []
    for kind, vector in basis:
        law = _scaled_law(pde, vector, charged, is_energy=kind == "energy")
        if kind == "charge" and not charged:
            kind = "momentum"
        named.append((kind, law))
    laws = _distinctly_named(named, pde)
    if "charge" in laws and "mass" not in kinds:
        laws["charge"] = replace(laws["charge"], aliases=("mass",))
    return laws, charged


def _with_quadratic_laws_named(
    pde: Pde, basis: list[tuple[str, Vector[Jet]]]
) -> list[tuple[str, Vector[Jet]]]:
    """In several dimensions, a law whose characteristic is the fields is seldom a momentum."""
    kinds = [kind for kind, _ in basis]
    if kinds.count("charge") != 1:
        return basis
    quadratic = basis[kinds.index("charge")][1]
    order = max(v.space for equation in pde.equations for v in jets.field_jets(equation))
    is_squares = all(
        q and {v[0] for v in q.variables} == {u} for q, u in zip(quadratic, pde.fields, strict=True)
    )
    if "enstrophy" in kinds and "energy" not in kinds:
        name = "energy"  # A stream function times its vorticity.
    elif pde.is_nonlocal and characteristics(pde, [tuple(q**2 for q in quadratic)]):
        name = "enstrophy"  # Every function of a scalar that a flow carries is conserved.
    elif order == 1 and len(pde.fields) > 1 and is_squares:
        # The laws that translations give Maxwell's equations hold the curls of the fields.
        name, basis = "energy", [pair for pair in basis if pair[0] in ("mass", "charge")]
    else:
        return basis
    return [(name if kind == "charge" else kind, vector) for kind, vector in basis]


def explicit_laws(
    pde: Pde, ansatz: Ansatz, laws: Mapping[str, ContinuousLaw]
) -> dict[str, ContinuousLaw]:
    """The laws whose characteristics are linear in x and t, such as KdV's Galilean law.

    If the PDE does not depend on x and t, the factors of x and of t are characteristics too, so
    only multiples of the other `laws` need be tried. Each result is named after that law.
    """
    plain = [law.characteristic for law in laws.values()]
    names, multiples = [], []
    for coordinate in (T, *(COORDINATES[axis] for axis in pde.axes)):
        for name, vector in zip(laws, plain, strict=True):
            names.append(f"{coordinate}_{name}")
            multiples.append(tuple(jets.jet(coordinate) * part for part in vector))
    # What a multiple needs beside it is of lower order than the law that it multiplies.
    lower = replace(ansatz, orders=tuple(min(order, 1) for order in ansatz.orders[:3]))
    vectors = [*plain, *_general_vectors(pde, lower)]
    solutions = characteristics(pde, [*vectors, *multiples])
    indices = [index for index in solutions if index >= len(vectors)]
    found = {}
    for k in independent(pde, [*plain, *(solutions[index] for index in indices)]):
        if k >= len(plain):
            own = indices[k - len(plain)] - len(vectors)
            vector = _with_weight_one(solutions[own + len(vectors)], multiples[own])
            if (law := law_of(pde, vector)) and not law.source:
                found[names[own]] = law
    return found


def size_name(vector: Vector[Jet], ansatz: Ansatz) -> str:
    """The name of a law that has no other, such as `order4_degree3`."""
    return f"order{_order(vector, ansatz)}_degree{_degree(vector)}"


def is_no_larger(vector: Vector[Jet], pde: Pde, ansatz: Ansatz) -> bool:
    """Whether a characteristic is within the order and the degree of the equations."""
    order = max(v.space for equation in pde.equations for v in jets.field_jets(equation))
    within_degree = _degree(vector) <= _degree(pde.equations) or not is_plain(pde)
    return _order(vector, ansatz) <= order and within_degree


def _role(vector: Vector[Jet], pde: Pde, ansatz: Ansatz) -> str | None:
    """The name that a law no larger than the PDE takes, if no law of a telling shape has it."""
    if not is_no_larger(vector, pde, ansatz):
        return None
    if not _degree(vector):
        return "mass"
    is_linear = all(p.degree <= 1 and all(map(jets.is_field, p.variables)) for p in vector)
    return "momentum" if is_linear else "energy"


def _shapes(pde: Pde) -> dict[str, list[Polynomial[Jet]]]:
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
    for kind, axis in _momenta(pde).items():
        shapes[kind] = [jets.D(jets.jet(field), axis) for field in pde.fields]
    shapes["energy"] = [*_fluxes(pde), *rates]
    if len(pde.axes) > 1:
        shapes["enstrophy"] = _vorticities(pde)
        # A multiplier may give the stream function of a field.
        above = {each.operators for p in pde.equations for each in multiplied_in(p)}
        shapes["energy"] += [multiplied(K, u) for K in sorted(above) for u in shapes["charge"]]
    return shapes


def _momenta(pde: Pde) -> dict[str, str]:
    """The axis whose translation gives each of these laws."""
    return (
        {f"momentum_{axis}": axis for axis in pde.axes} if len(pde.axes) > 1 else {"momentum": "x"}
    )


def _vorticities(pde: Pde) -> list[Polynomial[Jet]]:
    """Each formula such as Δψ - ψ whose rate an equation gives, if it holds a derivative."""
    rates = [time_terms(equation) for equation in pde.equations]
    linear = (p for p in rates if all(len(field_factors(term.variables)) == 1 for term in p))
    return [
        jets.substitute(p, lambda v: Polynomial.variable(v._replace(time=0)))
        for p in linear
        if any(variable.space for variable in jets.field_jets(p))
    ]


def _general_characteristics(pde: Pde, ansatz: Ansatz, is_exhaustive: bool) -> list[Vector[Jet]]:
    """A run does not wait for a long search: it then tries only terms without derivatives."""
    if is_exhaustive:
        return list(characteristics(pde, _general_vectors(pde, ansatz)).values())
    for bounds in (ansatz, replace(ansatz, orders=(0,) * len(ansatz.orders))):
        with given_up_after(limits.LAW_TERMS):
            return list(characteristics(pde, _general_vectors(pde, bounds)).values())
    return []


def _general_vectors(pde: Pde, ansatz: Ansatz) -> list[Vector[Jet]]:
    terms = list(map(Polynomial.monomial, ansatz.monomials()))
    if not (ansatz.strict and is_plain(pde)):
        others = [*map(merge_powers, other_terms(pde)), *_inertial_terms(pde)]
        terms += [term for term in others if not ansatz.strict or ansatz.holds(term)]
    return in_each_slot(dict.fromkeys(terms), pde)


def _inertial_terms(pde: Pde) -> list[Polynomial[Jet]]:
    """For an equation M(h) v_t + ... = 0, the variational derivatives of a kinetic energy in h.

    That is v M v, or (h v) M v if the equation has been divided by the depth.
    """
    fluxes = [flux for flux in _fluxes(pde) if not time_terms(flux)]
    terms = list(fluxes)
    for equation in pde.equations:
        timed = [variable for variable in jets.field_jets(equation) if variable.time]
        velocity = max(timed, key=lambda variable: (variable.space, variable.quantity)).quantity
        inertia = Polynomial.sum(
            Polynomial.variable(v._replace(time=0)) * equation.derivative(v)
            for v in timed
            if v.quantity == velocity
        )
        others = [field for field in pde.fields if Jet(field) in jets.field_jets(inertia)]
        for multiplier in (jets.jet(velocity), *fluxes) if set(others) - {velocity} else ():
            terms += [jets.euler(multiplier * inertia, f) for f in others if f != velocity]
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
            parts.append(inner.argument * Polynomial([((), symbols, value)]))
    return Polynomial.sum(parts) if len(parts) == len(flux) else Polynomial()


def _translations(pde: Pde, coordinate: str) -> list[Vector[Jet]]:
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


def _symmetrizers(pde: Pde, field: str) -> list[Polynomial[Jet]]:
    """1, and the likeliest weight of the field's equation of motion, if it is no quotient."""
    name = next((name for name, each in pde.auxiliary.items() if each.of == field), field)
    equation = pde.equations[pde.fields.index(name)]
    highest = highest_derivative(equation)
    if not (highest and has_varying_derivative(equation)):
        return [ONE]
    weight = product_of(integrating_factors(equation, highest)[0])
    return [ONE] if weight == 1 or denominators(weight) else [ONE, weight]


def _coefficient(p: Polynomial[Jet], variables: Monomial[Jet]) -> Polynomial[Jet]:
    return Polynomial(((), t.symbols, t.coefficient) for t in p if t.variables == variables)


def _scaled_law(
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


def _whole_number_scale(vector: Vector[Jet], charged: bool) -> Polynomial[Jet]:
    degree = _degree(vector)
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


def _with_weight_one(vector: Vector[Jet], multiple: Vector[Jet]) -> Vector[Jet]:
    """`vector` scaled so that its part with x or t is `multiple`."""
    slot = next(slot for slot, part in enumerate(multiple) if part)
    variables = min(multiple[slot]).variables
    wanted, actual = (_coefficient(p[slot], variables) for p in (multiple, vector))
    return tuple(part * quotient(wanted, actual) for part in vector) if actual else vector


def _order(vector: Vector[Jet], ansatz: Ansatz) -> int:
    return max(ansatz.order_of(term.variables) for part in vector for term in part)


def _degree(vector: Vector[Jet]) -> int:
    return max(len(field_factors(term.variables)) for part in vector for term in part)


def _distinctly_named(
    candidates: Sequence[tuple[str, ContinuousLaw | None]], pde: Pde
) -> dict[str, ContinuousLaw]:
    """Laws of one kind are told apart by their field, if each has just one, or else by number."""
    laws = [(kind, law) for kind, law in candidates if law]
    counts = Counter(kind for kind, _ in laws)
    named: dict[str, ContinuousLaw] = {}
    for kind, law in laws:
        spellings = [f"{kind}_{number + 1}" for number in range(counts[kind])]
        if counts[kind] == 1:
            spellings = [kind]
        elif len(fields := fields_of(law.density, pde)) == 1:
            spellings.insert(0, f"{kind}_{fields[0]}")
        named[next(name for name in spellings if name not in named)] = law
    return named


def fields_of(density: Polynomial[Jet], pde: Pde) -> list[str]:
    """The fields in a density, in their order. Among several, a complex field goes by its name."""
    present = {variable.quantity for variable in jets.field_jets(density)}
    fields = [field for field in pde.fields if field in present]
    if len(fields) == 1:
        return fields
    owner = {part: name for name, pair in pde.complex_fields.items() for part in pair}
    return list(dict.fromkeys(owner.get(field, field) for field in fields))
