"""Searching one stencil after another, until there is a sound scheme or the budget is spent.

The budget of `short_search` is counted and not timed, so that a request gets the same scheme on
every machine.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from math import comb, prod

from conslaw import limits
from conslaw.algebra.polynomial import watched
from conslaw.derive.deadline import Deadline, OutOfTime, Progress
from conslaw.derive.findings import Derivation
from conslaw.derive.search.family import fault_of
from conslaw.derive.search.family_file import family_scheme, named
from conslaw.derive.search.ladder import NARROW, Attempt, StencilSearch
from conslaw.derive.search.request import Request, obstacle_to_search, requests
from conslaw.derive.search.selection import Selection, select
from conslaw.pde.pde import Pde
from conslaw.scheme.scheme import Scheme

#: The search leaves this share of the time limit, and a second more, for proving what it found.
_PROOF_SHARE = 0.2
#: Past these, only the narrowest ansatz is small enough, and construction does as well as that.
_MOST_FIELDS, _HIGHEST_DERIVATIVE, _HIGHEST_DEGREE = 4, 5, 5
#: The terms that the search may handle, for each second of the time limit.
_WORK_PER_SECOND = 10_000
#: Once this share of that work is done, no further stencil is begun at second order.
_BROAD_SHARE = 0.2


def search_stencils(
    requests: Iterable[Request],
    visit: Callable[[StencilSearch], None],
    timeout: float,
    progress: Progress | None,
    *,
    trim: bool = True,
    budget: Deadline | None = None,
) -> Derivation:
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
    # `visit` may have passed over the last stencils.
    points = request.points if answers or not attempts else attempts[-1].points
    return Derivation(
        request.pde,
        request.laws,
        points,
        tuple(schemes),
        tuple(attempts),
        shortened=shortened,
        unproved=not finished,
        is_sound=is_sound and bool(schemes),
    )


def short_search(
    pde: Pde,
    laws: tuple[str, ...],
    order: int,
    timeout: float,
    progress: Progress | None,
    *,
    centred_first: bool,
) -> Derivation | None:
    """The search that runs by default, for a few seconds; None where it has no chance.

    `centred_first` prefers stencils centred on a node.
    """
    if not _is_in_reach(pde, laws, order):
        return None
    # Above second order only the narrow ansatz is tried, and it does no better there.
    if order > 2 and not has_narrow_scheme(pde, laws, timeout):
        return None
    candidates = requests(pde, laws, None, order)
    smallest_centred = _smallest_centred(candidates)
    if centred_first:
        candidates.sort(key=lambda request: request.centre != 0)
    work = _WORK_PER_SECOND * timeout
    budget = Deadline(effort=work)

    def visit(search: StencilSearch) -> None:
        is_early = budget.effort > (1 - _BROAD_SHARE) * work
        if order > 2 or is_early or search.request == smallest_centred:
            search.automatically(persist=False)

    return search_stencils(candidates, visit, timeout, progress, budget=budget)


def has_narrow_scheme(pde: Pde, laws: tuple[str, ...], timeout: float) -> bool:
    """Whether the narrow ansatz has a second-order scheme on a stencil centred on a node."""
    if not _is_in_reach(pde, laws, 2):
        return False
    deadline, budget = Deadline(timeout), Deadline(effort=_BROAD_SHARE * _WORK_PER_SECOND * timeout)
    for request in requests(pde, laws, None, 2):
        if request.centre == 0:
            search = StencilSearch(request, deadline, budget, None)
            search.on(NARROW, optional=True)
            if search.families:
                return True
    return False


def _is_in_reach(pde: Pde, laws: tuple[str, ...], order: int) -> bool:
    if obstacle_to_search(pde, laws, order) or pde.auxiliary or pde.constraints:
        return False
    terms = [term.variables for equation in pde.equations for term in equation]
    derivative = max(jet.space for variables in terms for jet in variables)
    if len(pde.fields) > _MOST_FIELDS or derivative > _HIGHEST_DERIVATIVE:
        return False
    if max(map(len, terms)) > _HIGHEST_DEGREE:
        return False
    # A term with derivatives of several factors needs the products of all values on the stencil.
    values = _smallest_centred(requests(pde, laws, None, 2)).points
    for variables in terms:
        powers = Counter(jet.quantity for jet in variables).values()
        products = prod(comb(values + power - 1, power) for power in powers)
        if products > limits.ANSATZ_UNKNOWNS and sum(bool(jet.space) for jet in variables) > 1:
            return False
    return True


def _smallest_centred(candidates: list[Request]) -> Request:
    return next(request for request in candidates if request.centre == 0)
