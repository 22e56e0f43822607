"""An ansatz is equations and characteristics with unknown coefficients. This builds and solves it.

Terms with the same constants, the same fields and as many derivatives in x and in t have the same
*signature*. One with p derivatives in x and q in t is approximated by dx^-p dt^-q times any
combination of the products of those fields' values on the stencil. `AnsatzRules` keep that small.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, combinations, combinations_with_replacement, product
from math import ceil, floor
from typing import Any, Literal, NamedTuple

from flint import fmpq

from conslaw.algebra import lattice
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Monomial, Polynomial, Symbols, Term, Vector, dot
from conslaw.algebra.variables import Jet, LatticeValue
from conslaw.algebra.weights import central_nodes
from conslaw.derive.deadline import Deadline, TooLarge
from conslaw.derive.search import standard
from conslaw.derive.search.family import Family
from conslaw.derive.search.request import Request
from conslaw.derive.search.taylor import accuracy_defects
from conslaw.derive.solver import solve

#: Of the terms of A and Q. Multiplying this many takes seconds, and solving would take days.
_MOST_PRODUCTS = 300_000
Coupling = Literal["single", "star", "pairs", "any", "standard"]
Characteristics = Literal["variational", "staggered", "trapezoidal", "compact", "general", "wide"]


@dataclass(frozen=True)
class SchemeAnsatz:
    request: Request
    #: The discrete A and Q, with every unknown as a parameter.
    candidates: Family
    #: For a law whose characteristic need only converge as a ratio of the steps goes to 0.
    vanishing: Mapping[str, str] = field(default_factory=dict)

    def families(self, deadline: Deadline) -> Iterator[Family | None]:
        """Every family of schemes in the ansatz; None stands for a branch left unsolved."""
        for solution in solve(self._identities(deadline), self.candidates.parameters, deadline):
            yield None if solution is None else self.candidates.substitute(solution)

    def _identities(self, deadline: Deadline) -> Iterator[Polynomial[Any]]:
        request, equations = self.request, self.candidates.equations

        sizes = (
            len(equation) * len(q)
            for law in self.candidates.characteristics.values()
            for equation, q in zip(equations, law, strict=True)
        )
        if sum(sizes) > _MOST_PRODUCTS:
            raise TooLarge
        yield from accuracy_defects(equations, request.pde.equations, request, deadline)
        for law, targets in request.characteristics.items():
            characteristic = self.candidates.characteristics[law]
            vanishing = self.vanishing.get(law)
            yield from accuracy_defects(characteristic, targets, request, deadline, vanishing)
            product = dot(equations, characteristic)
            deadline.check(len(product))
            yield lattice.at_origin(product, in_time=True)
            if not any(target.variables for target in targets):
                # The paper's conservation form: terms without a time derivative go into the flux.
                steady = product.select(lambda term: "dt" not in dict(term.symbols))
                yield lattice.at_origin(steady)


@dataclass(frozen=True)
class AnsatzRules:
    characteristics: Characteristics
    #: The nodes that one product in the equations may join: one node, the centre and one more,
    #: any two, or any at all. "standard" leaves nothing in the equations unknown.
    coupling: Coupling = "any"
    #: Whether every term keeps its symmetry under x -> -x and t -> -t.
    symmetric: bool = False

    def suit(self, request: Request) -> bool:
        """Whether they are worth a try."""
        if self.characteristics == "trapezoidal":
            # Such a Q is the discrete gradient of a term like n|psi|², which needs two fields.
            return request.degree == 2 and len(request.pde.fields) > 1
        return self.characteristics != "staggered" or request.order == 2


class _Signature(NamedTuple):
    constants: Symbols
    fields: tuple[str, ...]
    x_order: int
    t_order: int

    @staticmethod
    def of(term: Term[Jet]) -> "_Signature":
        variables = term.variables
        fields = tuple(v.quantity for v in variables)
        return _Signature(
            term.symbols, fields, sum(v.x for v in variables), sum(v.time for v in variables)
        )

    @property
    def scale(self) -> Polynomial[LatticeValue]:
        return (
            Polynomial.scalar(self.constants) / lattice.dx**self.x_order / lattice.dt**self.t_order
        )


class AnsatzBuilder:
    """Makes the parts of one ansatz, and names the unknowns as it goes."""

    def __init__(self, request: Request, rules: AnsatzRules, budget: int) -> None:
        self.request, self.rules, self.budget = request, rules, budget
        self.unknowns: list[str] = []

    def ansatz(self) -> SchemeAnsatz:
        equations = self.equations()
        characteristics = {law: self.characteristic(law) for law in self.request.laws}
        return SchemeAnsatz(self.request, Family(equations, characteristics, tuple(self.unknowns)))

    def equations(self) -> Vector[LatticeValue]:
        request = self.request
        if self.rules.coupling == "standard":
            return tuple(
                standard.equation(a, request.centre, request.order) for a in request.pde.equations
            )
        groups = _node_groups(request, self.rules.coupling)
        return tuple(
            Polynomial.sum(
                self._equation_term(signature, groups) for signature in _signatures(equation)
            )
            + self._small_terms(_extra_variables(equation))
            for equation in request.pde.equations
        )

    def characteristic(self, law: str) -> Vector[LatticeValue]:
        targets = self.request.characteristics[law]
        request, rule = self.request, self.rules.characteristics
        degree = max(target.degree for target in targets)
        if degree == 0:
            return tuple(q.map_variables(LatticeValue._make) for q in targets)
        if rule == "staggered":
            parts = self._standard(targets, request.centre - standard.HALF)
            return tuple(map(lattice.mu_m, parts))
        if rule == "trapezoidal":
            return tuple(standard.trapezoidal(q, request.centre, request.order) for q in targets)
        if rule == "variational" or (rule == "compact" and degree == 1):
            return self._standard(targets, request.centre)
        if rule == "wide":
            return tuple(map(self._wide, targets))
        return tuple(self._unknown_characteristic(target, degree) for target in targets)

    def _equation_term(
        self, signature: _Signature, groups: Sequence[Sequence[int]]
    ) -> Polynomial[LatticeValue]:
        """The compact rules write a term like u²v as any approximation of u² times mu_n v."""
        odd = [field for field, power in Counter(signature.fields).items() if power % 2]
        plain = len(signature.fields) > 1 and not (signature.x_order or signature.t_order)
        if not (self.rules.characteristics == "compact" and plain and len(odd) == 1):
            return self._combination(signature, groups)
        rest = tuple((Counter(signature.fields) - Counter(odd)).elements())
        factor = standard.in_space(jets.jet(odd[0]), self.request.centre, self.request.order)
        return self._combination(
            signature._replace(fields=rest), groups
        ) * lattice.averaged_over_step(factor)

    def _standard(self, targets: Vector[Jet], centre: Fraction) -> Vector[LatticeValue]:
        return standard.characteristic(targets, self.request.pde.fields, centre, self.request.order)

    def _unknown_characteristic(
        self, target: Polynomial[Jet], degree: int
    ) -> Polynomial[LatticeValue]:
        request = self.request
        parts = []
        for signature in _signatures(target):
            nodes = request.nodes
            if self.rules.characteristics == "compact" and len(signature.fields) > 1:
                highest = max(
                    v.space
                    for term in target
                    if _Signature.of(term) == signature
                    for v in term.variables
                )
                nodes = central_nodes(highest, request.centre, request.order)
            parts.append(self._combination(signature, [nodes]))
        if degree > 1:
            # A term added to an equation enters Q in the proportion that their other terms do.
            ratios = {
                Polynomial.scalar(ours.constants) / Polynomial.scalar(theirs.constants)
                for equation in request.pde.equations
                for ours, theirs in product(_signatures(target), _signatures(equation))
                if ours.fields == theirs.fields and len(ours.fields) == degree
            } or {Polynomial.constant(1)}
            extra = {
                Jet(v.quantity, v.space - 1, v.time)
                for a in request.pde.equations
                for v in _extra_variables(a)
            }
            parts += [ratio * self._small_terms(extra) for ratio in sorted(ratios, key=str)]
        return Polynomial.sum(parts)

    def _wide(self, target: Polynomial[Jet]) -> Polynomial[LatticeValue]:
        """A characteristic on twice the stencil, with coefficients that are polynomials in dx.

        Where u_t and u_xxt stand together, their operator has to be inverted modulo the first
        difference, which brings in powers of their ratio.
        """
        request = self.request
        reach = request.width // 2
        nodes = [[i] for i in range(request.nodes[0] - reach, request.nodes[-1] + reach + 1)]
        timed = [
            signature
            for a in request.pde.equations
            for signature in _signatures(a)
            if signature.t_order
        ]
        lowest, highest = (
            pick(timed, key=lambda signature: signature.x_order) for pick in (min, max)
        )
        ratio = lowest.scale / highest.scale
        return Polynomial.sum(
            self._combination(signature, nodes) * ratio**power
            for power in reversed(range(request.order if highest.x_order > lowest.x_order else 1))
            for signature in _signatures(target)
        )

    def _combination(
        self, signature: _Signature, groups: Sequence[Sequence[int]]
    ) -> Polynomial[LatticeValue]:
        """Every product on one of these groups of nodes, each with an unknown coefficient."""
        seen: set[Monomial[LatticeValue]] = set()
        terms = []
        for variables in chain(*(_products(signature.fields, nodes) for nodes in groups)):
            if variables not in seen:
                images = self._images(variables, signature)
                seen.update(image for image, _ in images)
                if Polynomial((image, (), sign) for image, sign in images):
                    symbols = ((self._unknown(), 1),)
                    terms += [(image, symbols, sign) for image, sign in images]
        return Polynomial(terms) * signature.scale

    def _images(
        self, variables: Monomial[LatticeValue], signature: _Signature
    ) -> list[tuple[Monomial[LatticeValue], fmpq]]:
        """The products that share this one's coefficient, with their signs."""
        flips = standard.FLIPS if self.rules.symmetric else standard.FLIPS[:1]
        return [
            (
                standard.reflected(variables, self.request.centre, in_x, in_t),
                fmpq((-1) ** (in_x * signature.x_order + in_t * signature.t_order)),
            )
            for in_x, in_t in flips
        ]

    @property
    def _has_extra_terms(self) -> bool:
        """Only a nonlinear characteristic ties such terms to the rest of the scheme."""
        unknown = self.rules.characteristics in ("compact", "general")
        return unknown and self.request.degree > 1 and self.request.order == 2

    def _small_terms(self, derivatives: Iterable[Jet]) -> Polynomial[LatticeValue]:
        """Any approximation of each of these, times dmax², if the rules allow extra terms."""
        return Polynomial.symbol("dmax", 2) * Polynomial.sum(
            self._combination(_Signature((), (v.quantity,), v.space, v.time), [self.request.nodes])
            for v in sorted(derivatives)
            if self._has_extra_terms
        )

    def _unknown(self) -> str:
        if len(self.unknowns) == self.budget:
            raise TooLarge
        self.unknowns.append(f"#{len(self.unknowns)}")
        return self.unknowns[-1]


def _signatures(p: Polynomial[Jet]) -> list[_Signature]:
    return sorted(set(map(_Signature.of, p)))


def _extra_variables(equation: Polynomial[Jet]) -> set[Jet]:
    """Third derivatives of the evolving fields, as in the error of Dn u, that the PDE lacks."""
    fields = {v.quantity for v in equation.variables if v.time}
    present = {term.variables[0] for term in equation if len(term.variables) == 1}
    return {Jet(field, 3 - j, j) for field in fields for j in (0, 1)} - present


def _node_groups(request: Request, coupling: Coupling) -> list[Sequence[int]]:
    central = {floor(request.centre), ceil(request.centre)}
    match coupling:
        case "single":
            return [[i] for i in request.nodes]
        case "star":
            return [sorted({*central, i}) for i in request.nodes]
        case "pairs":
            return list(combinations(request.nodes, 2))
    return [request.nodes]


def _products(fields: Sequence[str], nodes: Sequence[int]) -> Iterator[Monomial[LatticeValue]]:
    """The products of these fields on these nodes and both time levels."""
    factors = [
        combinations_with_replacement(
            [LatticeValue(field, i, j) for i in nodes for j in (0, 1)], power
        )
        for field, power in Counter(fields).items()
    ]
    return (sum(choice, ()) for choice in product(*factors))
