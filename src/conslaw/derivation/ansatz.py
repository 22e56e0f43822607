"""Equations and characteristics with unknown coefficients, and what they must satisfy."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from conslaw.algebra.polynomial import Polynomial, dot
from conslaw.derivation.conditions import accuracy_defects, divergence_defect
from conslaw.derivation.deadline import Deadline
from conslaw.derivation.family import Family
from conslaw.derivation.problem import Problem
from conslaw.derivation.solver import solve


@dataclass(frozen=True)
class Ansatz:
    problem: Problem
    #: The discrete A and Q, with every unknown as a parameter.
    candidates: Family
    #: For a law whose characteristic need only converge as a ratio of the steps goes to 0.
    vanishing: Mapping[str, str] = field(default_factory=dict)

    def families(self, deadline: Deadline) -> Iterator[Family | None]:
        """Every family of schemes in the ansatz; None stands for a branch left unsolved."""
        identities = []
        for identity in self._identities():
            deadline.check()
            identities.append(identity)
        for solution in solve(identities, self.candidates.parameters, deadline):
            yield None if solution is None else self.candidates.substitute(solution)

    def _identities(self) -> Iterator[Polynomial]:
        problem, equations = self.problem, self.candidates.equations
        for equation, target in zip(equations, problem.pde.equations, strict=True):
            yield from accuracy_defects(equation, target, problem.centre, problem.order)
        for law, targets in problem.characteristics.items():
            characteristic = self.candidates.characteristics[law]
            for part, target in zip(characteristic, targets, strict=True):
                yield from accuracy_defects(
                    part, target, problem.centre, problem.order, self.vanishing.get(law)
                )
            product = dot(equations, characteristic)
            yield divergence_defect(product)
            if not any(target.sites for target in targets):
                # The paper's conservation form: terms without a time derivative go into the flux.
                steady = product.select(lambda term: "dt" not in dict(term.symbols))
                yield divergence_defect(steady, in_time=False)
