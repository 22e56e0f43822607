"""The ladder of ansätze, from the narrowest to the full search, and the climb on one stencil."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

from conslaw import limits
from conslaw.derive.deadline import Deadline, OutOfTime, TooLarge
from conslaw.derive.request import Problem
from conslaw.derive.search.ansatz import Ansatz
from conslaw.derive.search.family import Family, merged
from conslaw.derive.search.rules import Builder, Rules

Outcome = Literal["complete", "unsolved branches", "too large", "out of time"]
#: Told the fraction of the time limit that is used, and what is under way.
Progress = Callable[[float, str], None]

#: What a rung may cost when nobody asked for it and nothing depends on it: about a second.
_OPTIONAL_EFFORT = 400_000
#: On more nodes than this, the upper rungs would bury the useful schemes under dozens of variants.
_FEW_NODES = 3


@dataclass(frozen=True)
class Rung:
    name: str
    description: str
    #: Tried in turn until one has an answer.
    attempts: tuple[Rules, ...]
    #: The most unknowns for which the rung is tried without being asked for; twice as many
    #: while there is no answer.
    optional_unknowns: int = limits.ANSATZ_UNKNOWNS


NARROW = Rung(
    "narrow",
    "each Q fixed to the discrete variational derivative, or to its midpoint value if linear",
    (
        Rules("variational", "single", symmetric=True),
        Rules("variational", "star", symmetric=True),
        Rules("staggered", "star", symmetric=True),
        Rules("trapezoidal", "star", symmetric=True),
        Rules("variational", "pairs", symmetric=True),
        Rules("variational", "any", symmetric=True),
        Rules("staggered", "any", symmetric=True),
    ),
    optional_unknowns=50,
)
CENTRAL = Rung(
    "central",
    "equations fixed to central differences; each Q unknown, on twice the stencil",
    (Rules("wide", "standard", symmetric=True),),
)
COMPACT = Rung(
    "compact",
    "the paper's rules, with compact characteristics and a compact factor in terms like u²v",
    (Rules("compact"),),
    optional_unknowns=400,
)
SYMMETRIC = Rung(
    "symmetric",
    "every scheme that is symmetric in x and in t",
    (Rules("general", symmetric=True),),
    optional_unknowns=60,
)
FULL = Rung(
    "full",
    "each term of the equations and of each Q approximated in any way on the stencil",
    (Rules("general"),),
    optional_unknowns=120,
)
RUNGS = {rung.name: rung for rung in (NARROW, CENTRAL, COMPACT, SYMMETRIC, FULL)}
#: What a user's ansatz is called in the place of a rung's name.
OWN = "own"


@dataclass(frozen=True)
class Search:
    """What became of one ansatz on one stencil."""

    points: int
    ansatz: str
    description: str
    #: None if the ansatz was too large to build.
    unknowns: int | None
    families: int
    outcome: Outcome


class Climb:
    """The searches on one stencil, and the families that each has found."""

    def __init__(self, problem: Problem, deadline: Deadline, progress: Progress | None) -> None:
        self.problem, self.deadline, self.progress = problem, deadline, progress
        self.searches: list[Search] = []
        self.families: list[Family] = []

    @property
    def out_of_time(self) -> bool:
        return any(search.outcome == "out of time" for search in self.searches)

    def automatically(self, *, persist: bool) -> None:
        """Go as far up as is cheap; with `persist`, go on at any cost while there is no answer."""
        problem = self.problem
        # At a high order, products of many nodes cost far more than the wider stencil that follows.
        self.on(NARROW, optional=not persist and problem.order > 2 and problem.degree > 2)
        # Its characteristics are so long that a wider stencil is the better answer, if allowed.
        if persist and problem.order > 2 and problem.width % 2 and not self.families:
            self.on(CENTRAL)
        is_small = problem.width <= _FEW_NODES
        for rung in (COMPACT, SYMMETRIC, FULL):
            if persist and not self.families:
                self.on(rung)
            elif problem.order == 2 and (is_small or rung is COMPACT or not self.families):
                self.on(rung, optional=True)

    def on(self, rung: Rung, *, optional: bool = False) -> None:
        budget = limits.ANSATZ_UNKNOWNS
        if optional:
            budget = rung.optional_unknowns * (1 if self.families else 2)
        attempts = (
            Builder(self.problem, rules, budget).ansatz()
            for rules in rung.attempts
            if rules.suit(self.problem)
        )
        self.search(
            rung.name, rung.description, attempts, _OPTIONAL_EFFORT if optional else math.inf
        )

    def search(
        self, name: str, description: str, attempts: Iterable[Ansatz], effort: float = math.inf
    ) -> None:
        if self.out_of_time:
            return
        deadline = replace(self.deadline, effort=effort)
        if progress := self.progress:
            deadline.watcher = lambda used: progress(
                used, f"{self.problem.points} points, {name} ansatz"
            )
        outcome: Outcome = "complete"
        unknowns = None
        found: list[Family] = []
        try:
            for ansatz in attempts:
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
        self.searches.append(
            Search(self.problem.points, name, description, unknowns, len(found), outcome)
        )
        self.families += found
