"""The ladder of ansätze, from the narrowest to the full search, and the search on one stencil."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from conslaw import limits
from conslaw.algebra.polynomial import watched
from conslaw.derive.deadline import Deadline, OutOfTime, Progress, TooLarge
from conslaw.derive.search.ansatz import AnsatzBuilder, AnsatzRules, SchemeAnsatz
from conslaw.derive.search.family import Family, merged
from conslaw.derive.search.request import Request, requests
from conslaw.pde.pde import Pde

Outcome = Literal["complete", "unsolved branches", "too large", "out of time"]

#: The effort allowed to an ansatz that was not asked for and can be done without: about a second.
_OPTIONAL_EFFORT = 400_000
#: On more nodes than this, the larger ansätze bury the useful schemes under dozens of variants.
_FEW_NODES = 3
#: On more nodes than this, the full ansatz takes seconds, so it is searched only on request.
_FULL_SEARCH_NODES = 4
#: The terms that a look at wider stencils may handle: a few hundredths of a second.
_BRIEF_EFFORT = 10_000


@dataclass(frozen=True)
class AnsatzClass:
    """One step of the ladder: ansätze of one kind, by the rules that build them."""

    name: str
    description: str
    #: Tried in turn until one has an answer.
    rules: tuple[AnsatzRules, ...]
    #: The most unknowns for which it is tried without being asked for; twice as many
    #: while there is no answer.
    optional_unknowns: int = limits.ANSATZ_UNKNOWNS


NARROW = AnsatzClass(
    "narrow",
    "each Q fixed to the discrete variational derivative, or to its midpoint value if linear",
    (
        AnsatzRules("variational", "single", symmetric=True),
        AnsatzRules("variational", "star", symmetric=True),
        AnsatzRules("staggered", "star", symmetric=True),
        AnsatzRules("trapezoidal", "star", symmetric=True),
        AnsatzRules("variational", "pairs", symmetric=True),
        AnsatzRules("variational", "any", symmetric=True),
        AnsatzRules("staggered", "any", symmetric=True),
    ),
    optional_unknowns=50,
)
CENTRAL = AnsatzClass(
    "central",
    "equations fixed to central differences; each Q unknown, on twice the stencil",
    (AnsatzRules("wide", "standard", symmetric=True),),
)
COMPACT = AnsatzClass(
    "compact",
    "the paper's rules, with compact characteristics and a compact factor in terms like u²v",
    (AnsatzRules("compact"),),
    optional_unknowns=400,
)
SYMMETRIC = AnsatzClass(
    "symmetric",
    "every scheme that is symmetric in x and in t",
    (AnsatzRules("general", symmetric=True),),
    optional_unknowns=60,
)
FULL = AnsatzClass(
    "full",
    "each term of the equations and of each Q approximated in any way on the stencil",
    (AnsatzRules("general"),),
    optional_unknowns=120,
)
ANSATZ_CLASSES = {
    ansatz_class.name: ansatz_class for ansatz_class in (NARROW, CENTRAL, COMPACT, SYMMETRIC, FULL)
}
#: What a user's ansatz is called in the place of a class's name.
OWN = "own"


@dataclass(frozen=True)
class Attempt:
    """What became of one ansatz on one stencil."""

    points: int
    ansatz: str
    description: str
    #: None if the ansatz was too large to build.
    unknowns: int | None
    families: int
    outcome: Outcome


class StencilSearch:
    """The searches on one stencil, and the families that each has found."""

    def __init__(
        self, request: Request, deadline: Deadline, budget: Deadline, progress: Progress | None
    ) -> None:
        """`budget` is the effort that is left for this and all later searches together."""
        self.request, self.deadline, self.progress = request, deadline, progress
        self._budget = budget
        self.attempts: list[Attempt] = []
        self.families: list[Family] = []

    @property
    def out_of_time(self) -> bool:
        return any(search.outcome == "out of time" for search in self.attempts)

    def automatically(self, *, persist: bool) -> None:
        """Climb the ladder while that is cheap; with `persist`, until there is an answer."""
        request = self.request
        # At a high order, products of many nodes cost far more than the wider stencil that follows.
        self.on(NARROW, optional=not persist and request.order > 2 and request.degree > 2)
        # Its characteristics are so long that a wider stencil is the better answer, if allowed.
        if persist and request.order > 2 and request.width % 2 and not self.families:
            self.on(CENTRAL)
        is_small = request.width <= _FEW_NODES
        for ansatz_class in (COMPACT, SYMMETRIC, FULL):
            if persist and not self.families:
                self.on(ansatz_class)
            elif ansatz_class is FULL and request.width > _FULL_SEARCH_NODES:
                break
            elif request.order == 2 and (is_small or ansatz_class is COMPACT or not self.families):
                self.on(ansatz_class, optional=True)

    def on(self, ansatz_class: AnsatzClass, *, optional: bool = False) -> None:
        budget = limits.ANSATZ_UNKNOWNS
        if optional:
            budget = ansatz_class.optional_unknowns * (1 if self.families else 2)
        ansatze = (
            AnsatzBuilder(self.request, rules, budget).ansatz()
            for rules in ansatz_class.rules
            if rules.suit(self.request)
        )
        effort = _OPTIONAL_EFFORT if optional else math.inf
        self.search(ansatz_class.name, ansatz_class.description, ansatze, effort)

    def search(
        self,
        name: str,
        description: str,
        ansatze: Iterable[SchemeAnsatz],
        effort: float = math.inf,
    ) -> None:
        if self.out_of_time or self._budget.effort < 0:
            return
        deadline = replace(self.deadline, effort=effort)
        if progress := self.progress:
            task = f"{self.request.points} points, {name} ansatz"
            deadline.watcher = lambda used: progress(used, task)
        outcome: Outcome = "complete"
        unknowns = None
        found: list[Family] = []
        try:
            with watched(self._budget.check):
                for ansatz in ansatze:
                    unknowns = len(ansatz.candidates.parameters)
                    for family in ansatz.families(deadline):
                        if family is None:
                            outcome = "unsolved branches"
                        else:
                            found = merged(found, family)
                    if found:
                        break
        except TooLarge:
            outcome = "too large"
        except OutOfTime:
            outcome = "out of time"
        self.attempts.append(
            Attempt(self.request.points, name, description, unknowns, len(found), outcome)
        )
        self.families += found


def wider_stencils(pde: Pde, laws: tuple[str, ...], order: int, points: int) -> list[int]:
    """Those of the next two stencils on which a brief search finds a scheme wider than `points`."""
    wider = [request for request in requests(pde, laws, None, order) if request.points > points]
    budget, found = Deadline(effort=_BRIEF_EFFORT), []
    for request in wider[:2]:
        search = StencilSearch(request, Deadline(), budget, None)
        search.on(NARROW, optional=True)
        if any(family.points > points for family in search.families):
            found.append(request.points)
    return found
