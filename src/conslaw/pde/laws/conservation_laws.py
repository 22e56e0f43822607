"""A basis of a PDE's conservation laws, in their usual scales, and named by their shapes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from conslaw import limits
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import density_of
from conslaw.algebra.continuous.known_powers import simplified
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.polynomial import Polynomial, Term, Vector, content, dot, given_up_after
from conslaw.algebra.rings import quotient
from conslaw.algebra.variables import COORDINATES, Jet, T
from conslaw.pde.laws.ansatz import Ansatz
from conslaw.pde.laws.candidates import (
    classical_shapes,
    general_vectors,
    in_each_slot,
    momenta,
    translation_multipliers,
)
from conslaw.pde.laws.characteristics import characteristics, independent, is_static
from conslaw.pde.laws.parts import law_of
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.pde.structure import (
    coefficient_of,
    complex_parts,
    field_factors,
    fields_in,
    is_plain,
    space_order,
    time_terms,
)

#: Clearing the denominator of 0.022^2 would magnify an invariant, and its round-off, 10^5 times.
_LARGEST_WEIGHT = 12


def laws_by_shape(pde: Pde, ansatz: Ansatz, nameless: bool = True) -> dict[str, ContinuousLaw]:
    """The laws whose characteristics do not multiply by x or t.

    The classical laws come first, so that the basis holds them and no sums of them.
    `physical_names` mends the names where a shape is not enough.

    Unless `nameless` laws are wanted, which take most of the time, the search ends once the energy
    and the momentum are found.

    >>> from conslaw.pde.laws.ansatz import choose_ansatz
    >>> from conslaw.pde.loading import load_pde
    >>> pde = load_pde({"equations": ["h_t + (h*u)_x", "u_t + u*u_x + h_x"]})
    >>> list(laws_by_shape(pde, choose_ansatz(pde)))
    ['mass_h', 'mass_u', 'momentum', 'energy']
    """
    classical, charged = _classical_laws(pde)
    laws = {}
    for name, law in classical.items():
        if not ansatz.strict or all(map(ansatz.holds, law.characteristic)):
            laws[name] = law
    is_uniform = not any(known.in_space for known in pde.known_functions)
    has_momentum = not laws.keys().isdisjoint(["momentum", "enstrophy", *momenta(pde)])
    if not nameless and "energy" in laws and (has_momentum or not is_uniform):
        return laws
    general = _general_characteristics(pde, ansatz, is_exhaustive=nameless or ansatz.strict)
    known = [law.characteristic for law in laws.values()]
    if pde.constraints:
        # Any function of a constraint is conserved, and is zero.
        known += [vector for vector in general if is_static(vector, pde)]
    others = [general[k] for k in independent(pde, general, known)]
    sized = [(size_name(vector, ansatz), _scaled_law(pde, vector, charged)) for vector in others]
    for name, law in _distinctly_named(sized, pde).items():
        word = _stand_in_name(law.characteristic, pde, ansatz)
        if word and word not in {kind.partition("_")[0] for kind in (*classical, *laws)}:
            laws[word] = replace(law, aliases=(name,))
        else:
            laws[name] = law
    return laws


def _classical_laws(pde: Pde) -> tuple[dict[str, ContinuousLaw], bool]:
    """The laws of `classical_shapes`, and whether a Q that is linear in the fields gives a charge.

    It does if the momentum's Q holds first derivatives, as in NLS. Otherwise it gives the momentum,
    as in KdV. No bound applies here, so that a name means the same in every search.
    """
    shapes = {kind: in_each_slot(formulas, pde) for kind, formulas in classical_shapes(pde).items()}
    shaped = [(kind, vector) for kind, vectors in shapes.items() for vector in vectors]
    mixed = characteristics(pde, [vector for _, vector in shaped])
    # `independent` keeps the earliest of a dependent set, so unmixed laws must precede their sums.
    candidates = []
    translations = {"charge": ""} | momenta(pde) | {"energy": "t"}
    for kind, coordinate in translations.items():
        pure = characteristics(pde, translation_multipliers(pde, coordinate))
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
    charged |= not kinds.isdisjoint(momenta(pde)) and len(pde.fields) > 1 and not pde.auxiliary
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
    is_squares = all(
        q and {v[0] for v in q.variables} == {u} for q, u in zip(quadratic, pde.fields, strict=True)
    )
    has_vorticity = any(
        space_order(time_terms(p) * q) for p, q in zip(pde.equations, quadratic, strict=True)
    )
    if "enstrophy" in kinds and "energy" not in kinds and has_vorticity:
        name = "energy"  # A stream function times its vorticity.
    elif pde.is_nonlocal and characteristics(pde, [tuple(q**2 for q in quadratic)]):
        name = "enstrophy"  # Every function of a scalar that a flow carries is conserved.
    elif space_order(*pde.equations) == 1 and len(pde.fields) > 1 and is_squares:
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
    vectors = [*plain, *general_vectors(pde, lower)]
    solutions = characteristics(pde, [*vectors, *multiples])
    explicit = [(k - len(vectors), vector) for k, vector in solutions.items() if k >= len(vectors)]
    found = {}
    for k in independent(pde, [vector for _, vector in explicit], known=plain):
        own, vector = explicit[k]
        if (law := law_of(pde, _matched_to(vector, multiples[own]))) and not law.source:
            found[names[own]] = law
    return found


def size_name(vector: Vector[Jet], ansatz: Ansatz) -> str:
    """The name of a law that has no other, such as `order4_degree3`."""
    return f"order{_order(vector, ansatz)}_degree{_degree_of(vector)}"


def is_no_larger(vector: Vector[Jet], pde: Pde, ansatz: Ansatz) -> bool:
    """Whether a characteristic is within the order and the degree of the equations."""
    within_degree = _degree_of(vector) <= _degree_of(pde.equations) or not is_plain(pde)
    return _order(vector, ansatz) <= space_order(*pde.equations) and within_degree


def _stand_in_name(vector: Vector[Jet], pde: Pde, ansatz: Ansatz) -> str | None:
    """The name that a law no larger than the PDE takes, if no classical law has it."""
    if not is_no_larger(vector, pde, ansatz):
        return None
    if not _degree_of(vector):
        return "mass"
    is_linear = all(p.degree <= 1 and all(map(jets.is_field, p.variables)) for p in vector)
    return "momentum" if is_linear else "energy"


def _general_characteristics(pde: Pde, ansatz: Ansatz, is_exhaustive: bool) -> list[Vector[Jet]]:
    """A run does not wait for a long search: it then tries only terms without derivatives."""
    if is_exhaustive:
        return list(characteristics(pde, general_vectors(pde, ansatz)).values())
    for bounds in (ansatz, replace(ansatz, orders=(0,) * len(ansatz.orders))):
        with given_up_after(limits.LAW_TERMS):
            return list(characteristics(pde, general_vectors(pde, bounds)).values())
    return []


def _order(vector: Vector[Jet], ansatz: Ansatz) -> int:
    return max(ansatz.order_of(term.variables) for part in vector for term in part)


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
            own = f"{kind}_{fields[0]}"
            # Names are looked up in any letter case, but the fields u and U are distinct.
            clashes = any(name != own and name.casefold() == own.casefold() for name in named)
            spellings.insert(0, f"{own}_2" if clashes else own)
        named[next(name for name in spellings if name not in named)] = law
    return named


def fields_of(density: Polynomial[Jet], pde: Pde) -> list[str]:
    """The fields in a density, in their order. Among several, a complex field goes by its name."""
    present = fields_in(density)
    fields = [field for field in pde.fields if field in present]
    if len(fields) == 1:
        return fields
    owner = {part: name for name, pair in pde.complex_fields.items() for part in pair}
    return list(dict.fromkeys(owner.get(field, field) for field in fields))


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


def _matched_to(vector: Vector[Jet], multiple: Vector[Jet]) -> Vector[Jet]:
    """`vector` scaled so that its part with x or t is `multiple`."""
    slot = next(slot for slot, part in enumerate(multiple) if part)
    variables = min(multiple[slot]).variables
    wanted, actual = (coefficient_of(p[slot], variables) for p in (multiple, vector))
    return tuple(part * quotient(wanted, actual) for part in vector) if actual else vector


def _degree_of(vector: Vector[Jet]) -> int:
    """The highest degree in the fields, where a function of them counts as one."""
    return max(len(field_factors(term.variables)) for part in vector for term in part)


def _whole_number_scale(vector: Vector[Jet], charged: bool) -> Polynomial[Jet]:
    degree = _degree_of(vector)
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
    parts = complex_parts(pde)
    # A canonical system has the rates of these fields in its characteristic.
    displacements = [of for of, integrations in pde.auxiliary.values() if not integrations]
    canonical = [(Jet(field, 0, 1),) for field in (*displacements, *parts)]
    rates = [term for p in vector for term in p if term.variables in canonical]
    sign = Polynomial.constant(_sign_of_kinetic_energy(pde, density))
    if not rates:
        return sign
    (rate,), symbols, value = min(rates, key=lambda t: t.variables[0].quantity not in parts)
    return sign * (2 if rate.quantity in parts else 1) / Polynomial.scalar(symbols, abs(value))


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
