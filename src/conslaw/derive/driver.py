"""`derive`: from a PDE and the laws to keep, to proved families of schemes."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from pathlib import Path

from conslaw.derive.deadline import DEFAULT_TIMEOUT, Deadline, OutOfTime, Progress
from conslaw.derive.findings import CONSTRUCTION, Derivation
from conslaw.derive.search.ansatz_file import read_ansatz
from conslaw.derive.search.ladder import ANSATZ_CLASSES, OWN, Attempt, StencilSearch
from conslaw.derive.search.request import obstacle_to_search, requests
from conslaw.derive.search.stencils import (
    has_narrow_scheme,
    search_stencils,
    short_search,
)
from conslaw.errors import InputError, located, unknown
from conslaw.pde.dispersion import LinearizationPoint
from conslaw.pde.laws.search import with_laws
from conslaw.pde.loading import PdeSource, load_pde
from conslaw.pde.pde import Pde
from conslaw.scheme.analysis.stability import instability
from conslaw.scheme.scheme import Order, Scheme

ORDERS = (2, 4, 6, 8, 10, 12, "spectral")
#: The least share of the time limit that construction may take.
_CONSTRUCTION_SHARE = 0.5
_CONSTRUCTION_DESCRIPTION = (
    "each Q from the discrete gradient of its density, and each term a mixture of its split forms"
)


def derive(
    pde: PdeSource,
    claws: Sequence[str] | str,
    *,
    stencil: int | None = None,
    order: Order = 2,
    search: str | None = None,
    ansatz: str | Path | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
    construct: bool = False,
) -> Derivation:
    """Find one-step schemes for a PDE that keep the chosen laws, and prove them.

    A polynomial PDE gets the most compact families that a short search finds. Where that search
    does not apply, or finds none that is stable, the scheme is constructed. Finding nothing is no
    error: the result then has no families, and says why.

    Parameters
    ----------
    pde : Pde, str, path or mapping
        The equation, a built-in name, a YAML file, or the keys of such a file.
    claws : list of str, or str
        The laws to keep or to balance, as `find_laws` names them. It may be empty.
    stencil : int, optional
        Search on so many points, counted on both time levels.
    order : int or "spectral"
        The order in space: even, from 2 to 12. With "spectral" the derivatives are Fourier's.
    search : str, optional
        Search just this ansatz: "narrow", "central", "compact", "symmetric" or "full".
    ansatz : path, optional
        Search the ansatz in this file.
    timeout : float
        End after so many seconds, with the families that are proved by then.
    progress : callable, optional
        Is told the fraction of that time used, and what is under way.
    construct : bool
        Construct the scheme, without any search.

    Returns
    -------
    Derivation
        Its `families` are `Scheme`s, the best first.

    Examples
    --------
    >>> import conslaw
    >>> conslaw.derive("bbm", ["mass", "energy"]).families[0].name
    'EC6'
    >>> conslaw.derive("kdv", ["mass", "energy"], order=12).families[0].name
    'EC-central12'
    """
    if search is not None and search not in ANSATZ_CLASSES:
        raise unknown("search", search, ANSATZ_CLASSES)
    if search and ansatz:
        raise InputError("search and ansatz both choose the ansatz; give only one of them.")
    equation, laws = checked_request(pde, claws, order, timeout)
    if stencil is None and not (search or ansatz):
        return derive_automatically(equation, laws, order, timeout, progress, construct=construct)
    _require_search(equation, laws, order, construct)
    assert order != "spectral"
    own = read_ansatz(Path(ansatz), equation) if ansatz else None
    if own and own.width:
        if stencil not in (None, 2 * own.width):
            raise InputError(
                f"the ansatz is on {2 * own.width} points; leave this out.", key="stencil"
            )
        stencil = 2 * own.width

    def visit(on_stencil: StencilSearch) -> None:
        if own:
            on_stencil.search(OWN, own.description, map(own.on, [on_stencil.request]))
        elif search:
            on_stencil.on(ANSATZ_CLASSES[search])
        else:
            on_stencil.automatically(persist=True)

    candidates = requests(equation, laws, stencil, order)
    return search_stencils(candidates, visit, timeout, progress, trim=not (own or search))


def checked_request(
    pde: PdeSource, claws: Sequence[str] | str, order: Order, timeout: float
) -> tuple[Pde, tuple[str, ...]]:
    """The PDE with its laws, and its own names for the chosen ones, in its own order."""
    if not timeout > 0:
        raise InputError(f"expected a positive number of seconds, not {timeout:g}.", key="timeout")
    if order not in ORDERS:
        choices = ", ".join(map(str, ORDERS))
        raise InputError(f"expected one of {choices}, not {order!r}.", key="order")
    typed = [name.strip() for name in (claws.split(",") if isinstance(claws, str) else claws)]
    if typed and not any(typed):
        raise InputError("name at least one law to keep, or write none.", key="claws")
    typed = list(filter(None, typed))
    equation = load_pde(pde)
    if [name.casefold() for name in typed] == ["none"] and not equation.has_law("none"):
        typed = []
    equation = with_laws(equation, typed)
    with located("claws"):
        chosen = set(map(equation.law_name, typed))
    return equation, tuple(name for name in equation.laws if name in chosen)


def _require_search(pde: Pde, laws: Sequence[str], order: Order, construct: bool) -> None:
    """Refuse the options that steer the search, where there can be none."""
    options = "stencil, search and ansatz"
    if construct:
        raise InputError(f"{options} steer the search, which construct leaves out; drop either.")
    if obstacle := obstacle_to_search(pde, laws, order):
        raise InputError(
            f"{options} steer the search, which {obstacle}. Leave them out, and the scheme is "
            "constructed."
        )


def derive_automatically(
    pde: Pde,
    laws: tuple[str, ...],
    order: Order,
    timeout: float,
    progress: Progress | None,
    *,
    construct: bool = False,
    for_run: bool = False,
) -> Derivation:
    """A short search where it has a chance, and construction unless that gave a sound scheme.

    The search `for_run` starts with the stencils that are centred on a node.
    """
    started = time.monotonic()
    found = None
    if order != "spectral" and not construct:
        found = short_search(pde, laws, order, timeout, progress, centred_first=for_run)
    # A run tests the scheme about its own data; otherwise some small data have to serve.
    if found and found.is_sound and (for_run or _is_stable(found.families[0], pde)):
        return found
    # Construction is quick, so it gets its turn even where the search has used up the time.
    deadline = Deadline(max(timeout - (time.monotonic() - started), _CONSTRUCTION_SHARE * timeout))
    if progress:
        deadline.watcher = lambda used: progress(used, CONSTRUCTION)
    return _with_construction(found or Derivation(pde, laws), order, deadline)


def _with_construction(searched: Derivation, order: Order, deadline: Deadline) -> Derivation:
    """The first stable construction; or else what the search found, or a list of what can be."""
    from conslaw.derive.construction.files import constructed_schemes

    pde, laws = searched.pde, searched.laws
    attempt = Attempt(0, CONSTRUCTION, _CONSTRUCTION_DESCRIPTION, None, 0, "out of time")
    best = None
    subsets: list[tuple[str, ...]] = []
    with suppress(OutOfTime):
        for constructed in constructed_schemes(pde, laws, order, deadline):
            is_stable = _is_stable(constructed.scheme, pde)
            if is_stable or not (best or searched.families):
                best = constructed
            if is_stable:
                break
        attempt = replace(attempt, outcome="complete")
        if not (best or searched.families):
            subsets += _largest_subsets(pde, laws, order, deadline)
    if not best:
        return replace(searched, searches=(*searched.searches, attempt), subsets=tuple(subsets))
    attempt = replace(attempt, points=best.scheme.points, unknowns=best.unknowns, families=1)
    return Derivation(pde, laws, attempt.points, (best.scheme,), (*searched.searches, attempt))


def _is_stable(scheme: Scheme, pde: Pde) -> bool:
    return not instability(scheme, LinearizationPoint.generic(pde))


def _largest_subsets(
    pde: Pde, laws: tuple[str, ...], order: Order, deadline: Deadline
) -> Iterator[tuple[str, ...]]:
    """The proper subsets of the laws that have a scheme, and lie in no other that has."""
    from conslaw.derive.construction.constructor import constructions

    found: list[set[str]] = []
    for size in range(len(laws) - 1, 0, -1):
        for subset in combinations(laws, size):
            if any(larger.issuperset(subset) for larger in found):
                continue
            is_constructed = any(constructions(pde, subset, deadline))
            if is_constructed or (order == 2 and has_narrow_scheme(pde, subset, deadline.seconds)):
                found.append(set(subset))
                yield subset
