"""Finding and naming a PDE's conservation laws.

Q is a characteristic when the Euler operator annihilates equations · Q, which is linear in the
coefficients of Q. Two laws are equivalent when their densities differ by an x-derivative.
"""

import json
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from conslaw import cache
from conslaw.algebra import jets
from conslaw.algebra.polynomial import Polynomial, Vector, content, dot
from conslaw.algebra.integration import density_of, split_divergence
from conslaw.algebra.rings import dependencies
from conslaw.pde.law_ansatz import Ansatz, choose_ansatz
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.pde.pde_file import pde_from_document

_NAMED_BY_SIZE = re.compile(r"order(\d\d?)_degree(\d\d?)(_.*)?")
#: Clearing the denominator of 0.022^2 would magnify an invariant, and its round-off, 10^5 times.
_LARGEST_WEIGHT = 12


def with_laws(pde: Pde, wanted: Iterable[str] = ()) -> Pde:
    """`pde` with its laws found, if it lists none or lacks one of the `wanted` names."""
    missing = [name.strip().casefold() for name in wanted if not pde.has_law(name)]
    if pde.laws and not missing:
        return pde
    sizes = {(int(m[1]), int(m[2])) for m in map(_NAMED_BY_SIZE.fullmatch, missing) if m}
    for bounds in [(), *sorted(sizes)]:
        pde = _extended(pde, choose_ansatz(pde, *bounds))
    return pde


def search(pde: Pde, ansatz: Ansatz) -> dict[str, ContinuousLaw]:
    """A basis of the laws in `ansatz`. Those of them that the PDE lists are given as listed."""
    found = _found(pde, ansatz)
    beyond = [name for name, law in pde.laws.items() if not _spanned(law, found.values())]
    listed = {name: law for name, law in pde.laws.items() if name not in beyond}
    candidates = [*listed.items(), *found.items()]
    repeats = dependencies([[law.density] for _, law in candidates])
    laws = dict(listed)
    for index, (name, law) in enumerate(candidates):
        if index >= len(listed) and index not in repeats:
            while pde.has_law(name) or name in laws:
                name += "_2"
            laws[name] = replace(law, aliases=tuple(a for a in law.aliases if not pde.has_law(a)))
    return laws


def _extended(pde: Pde, ansatz: Ansatz) -> Pde:
    def compute() -> bytes:
        laws = {**pde.laws, **search(pde, ansatz)}
        return json.dumps({name: _entry(law) for name, law in laws.items()}).encode()

    listed = {name: _entry(law) for name, law in pde.laws.items()}
    code = cache.source_fingerprint("syntax", "algebra", "pde")
    key = repr((code, pde.equations, pde.complex_fields, listed, ansatz))
    claws = json.loads(cache.cached("laws", key, compute))
    return pde_from_document({**pde.document, "claws": claws})


def _entry(law: ContinuousLaw) -> Any:
    characteristic = list(map(jets.write, law.characteristic))
    if law.aliases:
        return {"characteristic": characteristic, "aliases": list(law.aliases)}
    return characteristic


def _spanned(law: ContinuousLaw, others: Iterable[ContinuousLaw]) -> bool:
    densities = [[other.density] for other in (*others, law)]
    return len(densities) - 1 in dependencies(densities)


def _found(pde: Pde, ansatz: Ansatz) -> dict[str, ContinuousLaw]:
    """The classical laws come first, so that they stand for their equivalents."""
    classical, charged = _classical(pde)
    laws = {n: law for n, law in classical.items() if all(map(ansatz.holds, law.characteristic))}
    general = _in_each_slot(map(Polynomial.monomial, ansatz.monomials()), pde)
    known = [law.characteristic for law in laws.values()]
    vectors = [*known, *_characteristics(pde, general).values()]
    others = [vectors[index] for index in _independent(pde, vectors)[len(known) :]]
    sized = _distinctly_named([(_size(q, ansatz), _law(pde, q, charged)) for q in others], pde)
    for name, law in sized.items():
        role = _role(law.characteristic, pde, ansatz)
        if role and role not in {kind.partition("_")[0] for kind in (*classical, *laws)}:
            laws[role] = replace(law, aliases=(name,))
        else:
            laws[name] = law
    return laws


def _role(vector: Vector, pde: Pde, ansatz: Ansatz) -> str | None:
    """The name that a law no larger than the PDE takes, if no law of a telling shape has it."""
    order = max(i for equation in pde.equations for _, i, _ in equation.variables)
    degree = max(p.degree for p in vector)
    if _order(vector, ansatz) > order or degree > max(p.degree for p in pde.equations):
        return None
    return "momentum" if degree == 1 else "energy"


def _classical(pde: Pde) -> tuple[dict[str, ContinuousLaw], bool]:
    """The laws of a telling shape, and whether those linear in the fields are charges.

    They are if momentum comes from first derivatives, as in NLS. No bound applies here, so that
    a name means the same in every search.
    """
    shaped = [
        (kind, vector)
        for kind, formulas in _shapes(pde).items()
        for vector in _in_each_slot(formulas, pde)
    ]
    solutions = _characteristics(pde, [vector for _, vector in shaped])
    candidates = [(shaped[index][0], vector) for index, vector in solutions.items()]
    basis = [candidates[index] for index in _independent(pde, list(solutions.values()))]
    kinds = {kind for kind, _ in basis}
    charged = bool(pde.complex_fields) or ("momentum" in kinds and len(pde.fields) > 1)
    renamed = {} if charged else {"charge": "momentum"}
    laws = _distinctly_named([(renamed.get(k, k), _law(pde, q, charged)) for k, q in basis], pde)
    if "charge" in laws and "mass" not in kinds:
        laws["charge"] = replace(laws["charge"], aliases=("mass",))
    return laws, charged


def _independent(pde: Pde, characteristics: Sequence[Vector]) -> list[int]:
    """The indices of those whose law is not trivial, nor a combination of earlier ones."""
    repeats = dependencies([[density_of(dot(pde.equations, q))] for q in characteristics])
    return [index for index in range(len(characteristics)) if index not in repeats]


def _shapes(pde: Pde) -> dict[str, list[Polynomial]]:
    """What each classical characteristic is made of, by Noether's theorem.

    That of energy is the variational derivative of the Hamiltonian, which the equations equate
    to the time derivatives or, in conservation form, to the fluxes. A scheme can discretise it
    just as it does those.
    """
    splits = map(split_divergence, pde.equations)
    fluxes = [flux for flux, _, remainder in splits if flux and not remainder]
    return {
        "mass": [Polynomial.constant(1)],
        "charge": [jets.jet(field) for field in pde.fields],
        "momentum": [jets.jet(field, 1) for field in pde.fields],
        "energy": [*fluxes, *(jets.jet(field, 0, 1) for field in pde.fields)],
    }


def _in_each_slot(formulas: Iterable[Polynomial], pde: Pde) -> list[Vector]:
    slots = range(len(pde.equations))
    return [tuple(p * int(k == slot) for k in slots) for p in formulas for slot in slots]


def _characteristics(pde: Pde, vectors: Sequence[Vector]) -> dict[int, Vector]:
    """The characteristics that `vectors` span, each under the index of the last one in it."""

    def obstruction(vector: Vector) -> list[Polynomial]:
        product = dot(pde.equations, vector)
        # A term without fields is a divergence only of a flux that holds x.
        source = product.select(lambda term: not term.variables)
        return [source, *(jets.euler(product, field) for field in pde.fields)]

    return {
        index: tuple(
            dot(weights.values(), parts)
            for parts in zip(*(vectors[k] for k in weights), strict=True)
        )
        for index, weights in dependencies(list(map(obstruction, vectors))).items()
    }


def _law(pde: Pde, vector: Vector, charged: bool) -> ContinuousLaw:
    """Scaled as is usual: u^3/3 for BBM, but |psi|^2 and |psi_x|^2 - |psi|^4/2 for NLS."""
    scale = content(vector) ** -1 * (2 if charged and any(p.degree for p in vector) else 1)
    degree = max(p.degree for p in vector)
    leading = max(
        abs(t.coefficient) for p in vector for t in p * scale if len(t.variables) == degree
    )
    if leading > _LARGEST_WEIGHT:
        scale /= Polynomial.constant(leading)
    flux, density, _ = split_divergence(dot(pde.equations, vector))
    in_field_order = density.map_variables(
        lambda variable: (str(pde.fields.index(variable[0])), *variable[1:])
    )
    by_degree = in_field_order.grouped(lambda term: len(term.variables))
    if min(by_degree[(min if charged else max)(by_degree)]).coefficient < 0:
        scale = -scale
    return ContinuousLaw(tuple(p * scale for p in vector), density * scale, flux * scale)


def _size(vector: Vector, ansatz: Ansatz) -> str:
    return f"order{_order(vector, ansatz)}_degree{max(p.degree for p in vector)}"


def _order(vector: Vector, ansatz: Ansatz) -> int:
    return max(ansatz.order_of(term.variables) for p in vector for term in p)


def _distinctly_named(
    laws: Sequence[tuple[str, ContinuousLaw]], pde: Pde
) -> dict[str, ContinuousLaw]:
    """Laws of one kind are told apart by their field, if each has just one, or else by number."""
    owner = {part: name for name, pair in pde.complex_fields.items() for part in pair}
    counts = Counter(kind for kind, _ in laws)
    named: dict[str, ContinuousLaw] = {}
    for kind, law in laws:
        fields = {field for field, _, _ in law.density.variables}
        if len(fields) > 1:
            fields = {owner.get(field, field) for field in fields}
        own = [kind] if counts[kind] == 1 else [f"{kind}_{f}" for f in fields if len(fields) == 1]
        spellings = (*own, *(f"{kind}_{number + 1}" for number in range(counts[kind])))
        named[next(name for name in spellings if name not in named)] = law
    return named
