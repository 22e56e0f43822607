"""`derive`: from a PDE and the laws to keep, to proved families of schemes."""

import json
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from conslaw import cache
from conslaw.algebra.polynomial import watched
from conslaw.derive.deadline import Deadline, OutOfTime
from conslaw.derive.findings import Derivation
from conslaw.derive.request import Problem, problems
from conslaw.derive.search.ansatz_file import read_ansatz
from conslaw.derive.search.family_file import proved_scheme
from conslaw.derive.search.family_names import named
from conslaw.derive.search.ladder import OWN, RUNGS, Climb, Progress, Search
from conslaw.derive.search.selection import Selection, select
from conslaw.derive.stability import flaw
from conslaw.errors import ComputationError, InputError, unknown
from conslaw.pde.law_search import with_laws
from conslaw.pde.loading import PdeSource, load_pde
from conslaw.pde.pde import Pde
from conslaw.scheme.catalogue import parse_scheme
from conslaw.scheme.scheme import Scheme

DEFAULT_TIMEOUT = 60.0
#: The search leaves this share of the time limit, and a second more, for proving what it found.
_PROOF_SHARE = 0.2


def derive(
    pde: PdeSource,
    claws: Sequence[str] | str,
    *,
    stencil: int | None = None,
    order: int = 2,
    search: str | None = None,
    ansatz: str | Path | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Derivation:
    """Find the one-step schemes for `pde` that keep the laws `claws`, and prove them.

    `stencil` counts the points on both time levels; by default it grows until there is an answer
    that is stable and works on grids of any size.
    `order` is that in space. `search` names one ansatz of the ladder (narrow, central, compact,
    symmetric or full) and `ansatz` is a file with one's own; by default the ladder is climbed as
    far as is cheap. After `timeout` seconds it ends with the families that it has proved.
    `progress` is told the fraction of that time used, and what is under way.

    Finding nothing is no error: the result then has no families, and says why.
    """
    if not timeout > 0:
        raise InputError(f"timeout: expected a positive number of seconds, not {timeout:g}.")
    if search is not None and search not in RUNGS:
        raise unknown("search", search, RUNGS)
    if search and ansatz:
        raise InputError("search and ansatz both choose the ansatz; give only one of them.")
    claws = claws.split(",") if isinstance(claws, str) else claws
    equation = with_laws(load_pde(pde), claws)
    own = read_ansatz(Path(ansatz), equation) if ansatz else None
    if own and own.width:
        if stencil not in (None, 2 * own.width):
            raise InputError(f"stencil: the ansatz is on {2 * own.width} points; leave this out.")
        stencil = 2 * own.width

    def visit(climb: Climb) -> None:
        if own:
            climb.search(OWN, own.description, map(own.on, [climb.problem]))
        elif search:
            climb.on(RUNGS[search])
        else:
            climb.automatically(persist=stencil is not None)

    candidates = problems(equation, claws, stencil, order)
    return _derive(candidates, visit, timeout, progress, trim=not (own or search))


def scheme_for_run(
    pde: Pde, claws: Sequence[str], stencil: int | None = None, order: int = 2
) -> Scheme:
    """The most compact derived family, cached. Stencils centred on a node are tried first.

    Those work with walls and on grids of any size, which the others may not.
    """

    def compute() -> bytes:
        candidates = problems(with_laws(pde, claws), claws, stencil, order)
        derivation = _derive(
            sorted(candidates, key=lambda problem: problem.centre != 0),
            lambda climb: climb.automatically(persist=stencil is not None),
            DEFAULT_TIMEOUT,
        )
        if not derivation.families:
            raise ComputationError(f"{derivation.conclusion} See `conslaw derive` for the details.")
        return derivation.families[0].text.encode()

    code = cache.source_fingerprint("syntax", "algebra", "pde", "scheme", "derive")
    key = json.dumps([code, pde.document, list(claws), stencil, order], default=str)
    return parse_scheme(cache.cached("derived", key, compute).decode())


def _derive(
    candidates: Iterable[Problem],
    visit: Callable[[Climb], None],
    timeout: float,
    progress: Progress | None = None,
    *,
    trim: bool = True,
) -> Derivation:
    """One stencil after another, until there is a scheme without a flaw or the time is up."""
    searching, overall = Deadline((1 - _PROOF_SHARE) * timeout), Deadline(timeout + 1)
    searches: list[Search] = []
    answers: list[tuple[Problem, Selection]] = []
    schemes: list[Scheme] = []
    shortened = finished = False
    with suppress(OutOfTime), watched(overall.check):
        for problem in candidates:
            climb = Climb(problem, searching, progress)
            visit(climb)
            searches += climb.searches
            selection = select(climb.families, problem, trim=trim)
            if selection.families:
                is_sound = not flaw(selection.families[0], problem.pde)
                answers.insert(0 if is_sound else len(answers), (problem, selection))
                # A flaw that outlives a change of centre is the PDE's own.
                if is_sound or len(answers) > 1:
                    break
            if climb.out_of_time:
                break
        problem, (families, shortened) = answers[0] if answers else (problem, selection)
        for family in named(families, problem):
            schemes.append(proved_scheme(family, problem))
        finished = True
    return Derivation(
        problem.pde,
        problem.laws,
        problem.points,
        tuple(schemes),
        tuple(searches),
        shortened,
        unproved=not finished,
    )
