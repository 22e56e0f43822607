"""Weighing the forms of a PDE's terms so that the scheme keeps the chosen laws."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from flint import fmpq

from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.known_powers import radicands, simplified
from conslaw.algebra.discrete import operators, summation
from conslaw.algebra.discrete.operators import Factors, Formula
from conslaw.algebra.elementary import ONE, multiplied_in
from conslaw.algebra.polynomial import Polynomial, Symbols, Term, divides, without
from conslaw.algebra.rings import dependencies, quotient
from conslaw.algebra.variables import Jet
from conslaw.derive.construction.densities import DensityWriter, gradient_of
from conslaw.derive.construction.forms import Differences, limit_of
from conslaw.derive.construction.mixtures import (
    UNKNOWN,
    Blocks,
    Mixture,
    plainest,
    unknowns_in,
    with_weights,
)
from conslaw.derive.deadline import Deadline, TooLarge
from conslaw.derive.solver import Solution, solve
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.pde.structure import time_terms

#: How often further forms are added, to cancel what the earlier ones leave of a law.
_ROUNDS = 3
#: The most forms in the first attempt, and in the thorough one, whose system is bilinear.
_MOST_FORMS, _MOST_THOROUGH_FORMS = 2500, 600
#: The terms that the solver may work through on a bilinear system: a second or so.
_BILINEAR_EFFORT = 200_000


@dataclass(frozen=True)
class DiscreteLaw:
    """(equations - damping) · characteristic = Dm flux + Dn density - explicit."""

    characteristic: tuple[Formula, ...]
    density: Formula
    #: The change of the density through coefficients that depend on t. It is zero in an exact law.
    explicit: Formula
    damping: tuple[Formula, ...] = ()


@dataclass(frozen=True)
class Construction:
    """A scheme for every order. Its formulas may hold the names in `definitions`."""

    equations: tuple[Formula, ...]
    laws: Mapping[str, DiscreteLaw]
    definitions: Mapping[str, Formula]
    #: How many weights were unknown.
    unknowns: int


@dataclass(frozen=True)
class _Part:
    """Those terms of one equation that are damping for just these laws."""

    equation: int
    damps: frozenset[str]
    mixture: Mixture


def constructions(pde: Pde, laws: Sequence[str], deadline: Deadline) -> Iterator[Construction]:
    """Schemes that keep the laws: with compact differences if possible, then with one throughout.

    The characteristics are first fixed in their plainest form, which leaves a linear problem.
    """
    of_laws = (p for law in pde.laws.values() for p in (*law.characteristic, law.density))
    positive = frozenset().union(*map(radicands, [*pde.equations, *of_laws]))
    compact = Differences(compact=True, positive=positive)
    single = Differences(compact=False, positive=positive)
    # Damping should reach the shortest waves, so it is the last to give up its compact differences.
    choices = [(compact, compact), (single, compact)]
    if any(law.damping for law in pde.laws.values()):
        choices.append((single, single))
    unknowns = (f"{UNKNOWN}{number}" for number in itertools.count())
    constructors = [_Constructor(pde, laws, *choice, unknowns, deadline) for choice in choices]
    for is_thorough in (False, True):
        for constructor in list(constructors):
            with suppress(TooLarge):
                if construction := constructor.construct(is_thorough):
                    constructors.remove(constructor)
                    yield construction


class _Constructor:
    def __init__(
        self,
        pde: Pde,
        laws: Sequence[str],
        differences: Differences,
        of_damping: Differences,
        unknowns: Iterator[str],
        deadline: Deadline,
    ) -> None:
        self._pde, self._wanted = pde, laws
        self._differences, self._of_damping, self._deadline = differences, of_damping, deadline
        self._densities = DensityWriter(pde, differences)
        self._blocks = Blocks([*pde.fields, *pde.constants, *pde.coefficients], unknowns)

    def construct(self, is_thorough: bool) -> Construction | None:
        """If `is_thorough`, the characteristics are mixtures too, and no form is passed over."""
        whole: list[Formula] = []
        laws = {name: self._discrete_law(name, whole) for name in self._wanted}
        if not is_thorough:
            laws = {name: _settled(law, {}) for name, law in laws.items()}
        whole += (operators.rate(self._densities.on_level(c)) for c in self._pde.constraints)
        whole += self._intensities()
        parts = list(self._parts(list(dict.fromkeys(whole))))
        weights = self._weights(parts, laws, is_thorough)
        if weights is None:
            return None
        formulas = [plainest(with_weights(part.mixture.formula, weights)) for part in parts]
        laws = {name: _settled(law, weights) for name, law in laws.items()}
        laws |= self._further_laws(parts, formulas)

        weighed = list(zip(parts, formulas, strict=True))
        for name, law in laws.items():
            damping = self._by_equation([pair for pair in weighed if name in pair[0].damps])
            laws[name] = replace(law, damping=damping)
        return Construction(
            equations=self._by_equation(weighed),
            laws={name: laws[name] for name in self._pde.laws if name in laws},
            definitions=self._blocks.definitions,
            unknowns=len(weights),
        )

    def _discrete_law(self, name: str, whole: list[Formula]) -> DiscreteLaw:
        """Discretize the law, leaving the characteristic's weights unknown.

        Appends to `whole` the subexpressions that the equations should hold unexpanded.
        """
        law, fields = self._pde.laws[name], self._pde.fields
        density = self._densities.density(law.density, self._pde.axes)
        gradient = gradient_of(density, fields)
        by_field = {u: operators.cancelled(part) for u, part in gradient.by_field.items()}
        stem = re.sub(r"\W", "_", name)
        gradients = [self._blocks.named(by_field[u], f"grad_{stem}_{u}") for u in fields]
        for u in fields:
            potential = self._per_capacity(by_field[u], u, law)
            gradients.append(self._blocks.named(potential, f"potential_{stem}_{u}"))
        gradients = [each for each in gradients if each.variables]
        characteristic = []
        for field, target in zip(fields, law.characteristic, strict=True):
            mixture = Mixture(target, self._differences, self._blocks, gradients)
            weights = mixture.consistent_weights(self._deadline) or {}
            characteristic.append(with_weights(mixture.formula, weights))
            whole.append(self._blocks.named(plainest(characteristic[-1]), f"Q_{stem}_{field}"))
        whole += gradients
        if law.density.degree > 1 and not any(q.variables for q in law.characteristic):
            whole.append(operators.rate(density))
        explicit = gradient.explicit if law.source else Polynomial()
        return DiscreteLaw(tuple(characteristic), density, explicit)

    def _intensities(self) -> list[Formula]:
        """Each |ψ|² that stands under multipliers, alone and under them. It takes one transform."""
        blocks, inner = [], set().union(*map(multiplied_in, self._pde.equations))
        for name, parts in self._pde.complex_fields.items():
            squares = [jets.jet(part) ** 2 for part in parts]
            above = {each.operators for each in inner if each.argument in squares}
            intensity = self._differences.as_written(Polynomial.sum(squares))
            for multipliers in sorted({(), *above}) if above else ():
                named = self._blocks.named(intensity, f"intensity_{name}")
                blocks.append(operators.difference(named, *multipliers))
        return blocks

    def _per_capacity(self, gradient: Formula, field: str, law: ContinuousLaw) -> Formula:
        """The gradient over the c(x) in c·u_t, if that is what the characteristic holds; or 0."""
        rate = Jet(field, time=1)
        capacities = (jets.partial(equation, rate) for equation in self._pde.equations)
        capacity = next(filter(None, capacities), ONE)
        if not capacity.variables or jets.field_jets(capacity) or jets.explicit_Dt(capacity):
            return Polynomial()
        potential = operators.cancelled(
            gradient * self._differences.as_written(quotient(ONE, capacity))
        )
        limit = simplified(limit_of(potential))
        static = [q - time_terms(q) for q in law.characteristic]
        is_held = any(q and dependencies([[limit], [q]]) for q in static)
        return potential if is_held else Polynomial()

    def _parts(self, whole: Sequence[Formula]) -> Iterator[_Part]:
        whole = [block for block in whole if block.variables]
        for number, equation in enumerate(self._pde.equations):
            laws = self._pde.laws.items()
            damping = {name: law.damping[number] for name, law in laws if law.damping}
            for damps, target in _by_damping(equation, damping).items():
                differences = self._of_damping if damps else self._differences
                yield _Part(number, damps, Mixture(target, differences, self._blocks, whole))

    def _weights(
        self, parts: Sequence[_Part], laws: Mapping[str, DiscreteLaw], is_thorough: bool
    ) -> Solution | None:
        """Weights that make every part consistent and every law hold, adding forms as needed."""
        free = unknowns_in(q for law in laws.values() for q in law.characteristic)
        offered: set[tuple[str, Factors, Symbols]] = set()
        for _ in range(_ROUNDS + 1):
            unknowns = [name for part in parts for name in part.mixture.forms]
            if len(unknowns) > (_MOST_THOROUGH_FORMS if is_thorough else _MOST_FORMS):
                raise TooLarge
            formulas = [self._useful_forms(part.mixture) for part in parts]
            defects = {name: self._defect(name, law, parts, formulas) for name, law in laws.items()}
            identities = [part.mixture.inconsistency() for part in parts] + list(defects.values())
            deadline = replace(self._deadline, effort=_BILINEAR_EFFORT)
            solutions = solve(identities, free + unknowns[::-1], deadline)
            if weights := next(filter(None, solutions), None):
                return weights
            for name, defect in defects.items():
                for factors, symbols, _ in sorted(defect):
                    known = tuple(s for s in symbols if not s[0].startswith(UNKNOWN))
                    if (name, factors, known) not in offered:
                        offered.add((name, factors, known))
                        self._offer_partners(factors, known, laws[name], name, parts, is_thorough)
            if len(unknowns) == sum(len(part.mixture.forms) for part in parts):
                break
        return None

    def _useful_forms(self, mixture: Mixture) -> Formula:
        """The mixture without the forms that consistency alone rules out."""
        weights = mixture.consistent_weights(self._deadline) or {}
        return with_weights(mixture.formula, {k: w for k, w in weights.items() if not w})

    def _defect(
        self, name: str, law: DiscreteLaw, parts: Sequence[_Part], formulas: Sequence[Formula]
    ) -> Formula:
        """What keeps the undamped equations times the characteristic from being the law."""
        value = self._blocks.value
        products = (
            value(law.characteristic[part.equation]) * value(formula)
            for part, formula in zip(parts, formulas, strict=True)
            if name not in part.damps
        )
        rest = Polynomial.sum(products) - operators.rate(law.density) + law.explicit
        return summation.reduced(rest, exact_on_x=not self._pde.laws[name].periodic)

    def _offer_partners(
        self,
        factors: Factors,
        symbols: Symbols,
        law: DiscreteLaw,
        name: str,
        parts: Sequence[_Part],
        of_any_signature: bool,
    ) -> None:
        """Offer each form that could cancel `factors`, times a term of the characteristic."""
        self._deadline.check()
        rootings = list(summation.rootings(factors))
        for part in parts:
            characteristic = self._blocks.value(law.characteristic[part.equation])
            for divisor, own, _ in sorted(characteristic) if name not in part.damps else ():
                known = tuple(s for s in own if not s[0].startswith(UNKNOWN))
                for rooting in rootings:
                    if divides(divisor, rooting):
                        scale = Polynomial.scalar(symbols) / Polynomial.scalar(known)
                        partner = Polynomial.monomial(without(rooting, *divisor)) * scale
                        part.mixture.offer(partner, of_any_signature)

    def _further_laws(
        self, parts: Sequence[_Part], formulas: Sequence[Formula]
    ) -> dict[str, DiscreteLaw]:
        """The laws that the scheme keeps without having been asked to."""
        kept = {}
        for name, continuous in self._pde.laws.items():
            if (
                name in self._wanted
                or not continuous.periodic
                or _is_gradient_flow(self._pde, name)
            ):
                continue
            with suppress(TooLarge):
                law = self._discrete_law(name, [])
                free = unknowns_in(law.characteristic)
                defect = self._defect(name, law, parts, formulas)
                if (weights := next(solve([defect], free, self._deadline), None)) is not None:
                    kept[name] = _settled(law, weights)
        return kept

    def _by_equation(self, weighed: Sequence[tuple[_Part, Formula]]) -> tuple[Formula, ...]:
        totals: list[Formula] = [Polynomial() for _ in self._pde.equations]
        for part, formula in weighed:
            totals[part.equation] += formula
        return tuple(totals)


def _is_gradient_flow(pde: Pde, name: str) -> bool:
    """Whether the law takes all terms but the time derivatives as damping."""
    damping = pde.laws[name].damping
    if not any(damping):
        return False
    undamped = (equation - lost for equation, lost in zip(pde.equations, damping, strict=True))
    return all(any(jet.time for jet in term.variables) for rest in undamped for term in rest)


def _by_damping(
    equation: Polynomial[Jet], damping: Mapping[str, Polynomial[Jet]]
) -> dict[frozenset[str], Polynomial[Jet]]:
    """The parts of an equation, by the laws for which they are damping.

    A term may be shared: u_x in (x·u_x)_x is damping, and in an advection beside it is not.
    """
    parts: dict[frozenset[str], list[Term[Jet]]] = {}
    names = sorted(damping, key=lambda name: len(damping[name]))
    amounts = {name: {term[:2]: term.coefficient for term in damping[name]} for name in names}
    totals = {term[:2]: term.coefficient for term in equation}
    for key in dict.fromkeys([*totals, *(key for name in names for key in amounts[name])]):
        own = {name: amounts[name][key] for name in names if key in amounts[name]}
        taken = fmpq(0)
        for amount in dict.fromkeys(own.values()):
            parts.setdefault(frozenset(own), []).append(Term(*key, amount - taken))
            own, taken = {name: other for name, other in own.items() if other != amount}, amount
        if rest := totals.get(key, 0) - taken:
            parts.setdefault(frozenset(), []).append(Term(*key, rest))
    return {damps: Polynomial(terms) for damps, terms in parts.items()}


def _settled(law: DiscreteLaw, weights: Solution) -> DiscreteLaw:
    characteristic = tuple(plainest(with_weights(q, weights)) for q in law.characteristic)
    return replace(law, characteristic=characteristic)
