"""Searching one stencil after another, until there is a sound scheme or the budget is spent."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

from conslaw.algebra.polynomial import watched
from conslaw.derive.deadline import Deadline, OutOfTime, Progress
from conslaw.derive.search.family_file import family_scheme
from conslaw.derive.search.family_names import named
from conslaw.derive.search.faults import fault_of
from conslaw.derive.search.ladder import Attempt, StencilSearch
from conslaw.derive.search.ranking import Selection, select
from conslaw.derive.search.request import Request
from conslaw.scheme.scheme import Scheme

#: The search leaves this share of the time limit, and a second more, for proving what it found.
_PROOF_SHARE = 0.2


@dataclass(frozen=True)
class SearchOutcome:
    #: The points of the stencil that the families are on, or of the last one searched.
    stencil: int
    families: tuple[Scheme, ...]
    attempts: tuple[Attempt, ...]
    #: Whether the first family is stable and works on grids of any size.
    is_sound: bool
    #: Whether some free parameters were set to 0, to keep the families short.
    shortened: bool
    #: Whether the time ran out before every family that was found had been proved.
    unproved: bool


def search_stencils(
    requests: Iterable[Request],
    visit: Callable[[StencilSearch], None],
    timeout: float,
    progress: Progress | None = None,
    *,
    trim: bool = True,
    budget: Deadline | None = None,
) -> SearchOutcome:
    """`visit` chooses the ansätze for a stencil. `budget` bounds the work of them all."""
    searching, overall = Deadline((1 - _PROOF_SHARE) * timeout), Deadline(timeout + 1)
    budget = budget or Deadline()
    attempts: list[Attempt] = []
    answers: list[tuple[Request, Selection]] = []
    schemes: list[Scheme] = []
    shortened = finished = is_sound = False
    with suppress(OutOfTime), watched(lambda _: overall.check()):
        for request in requests:
            search = StencilSearch(request, searching, budget, progress)
            visit(search)
            attempts += search.attempts
            selection = select(search.families, request, trim=trim)
            if selection.families:
                is_sound = not fault_of(selection.families[0], request.pde)
                answers.insert(0 if is_sound else len(answers), (request, selection))
                # If two stencils in a row give unsound schemes, a wider one is unlikely to help.
                if is_sound or len(answers) > 1:
                    break
            if search.out_of_time or budget.effort < 0:
                break
        request, (families, shortened) = answers[0] if answers else (request, selection)
        schemes += (family_scheme(family, request) for family in named(families, request))
        finished = True
    return SearchOutcome(
        request.points, tuple(schemes), tuple(attempts), is_sound, shortened, not finished
    )
