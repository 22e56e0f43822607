"""Equations and characteristics with unknown coefficients, and what they must satisfy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from conslaw.algebra.polynomial import Polynomial, dot
from conslaw.algebra.variables import Jet, LatticeValue
from conslaw.derive.deadline import Deadline, TooLarge
from conslaw.derive.search.defects import accuracy_defects, divergence_defect
from conslaw.derive.search.family import Family
from conslaw.derive.search.request import Request
from conslaw.derive.solver import solve

#: Of the terms of A and Q. Multiplying this many takes seconds, and solving would take days.
_MOST_PRODUCTS = 300_000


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

        def accuracy(
            parts: Sequence[Polynomial[LatticeValue]],
            targets: Sequence[Polynomial[Jet]],
            vanishing: str | None = None,
        ) -> Iterator[Polynomial[Any]]:
            for part, target in zip(parts, targets, strict=True):
                yield from accuracy_defects(part, target, request, vanishing, deadline)

        sizes = (
            len(equation) * len(q)
            for law in self.candidates.characteristics.values()
            for equation, q in zip(equations, law, strict=True)
        )
        if sum(sizes) > _MOST_PRODUCTS:
            raise TooLarge
        yield from accuracy(equations, request.pde.equations)
        for law, targets in request.characteristics.items():
            characteristic = self.candidates.characteristics[law]
            yield from accuracy(characteristic, targets, self.vanishing.get(law))
            product = dot(equations, characteristic)
            deadline.check(len(product))
            yield divergence_defect(product)
            if not any(target.variables for target in targets):
                # The paper's conservation form: terms without a time derivative go into the flux.
                steady = product.select(lambda term: "dt" not in dict(term.symbols))
                yield divergence_defect(steady, in_time=False)
