"""The scheme for a run: derived once, cached, and stable for the run's own data."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

from conslaw import cache
from conslaw.derive.deadline import DEFAULT_TIMEOUT, Deadline, OutOfTime, Progress
from conslaw.errors import ComputationError
from conslaw.pde.laws.search import with_laws
from conslaw.pde.pde import Pde
from conslaw.scheme.catalogue import parse_scheme
from conslaw.scheme.scheme import Order, Scheme

#: The order in space of the scheme for a config that names none.
DEFAULT_ORDER = 6
#: Construction gives a scheme with compact differences, and up to two with a single difference.
_CONSTRUCTIONS = 3


def scheme_for_run(
    pde: Pde,
    laws: Sequence[str] | None,
    *,
    stencil: int | None = None,
    order: Order | None = None,
    timeout: float | None = None,
    construct: bool = False,
    instability: Callable[[Scheme], str] | None = None,
    progress: Progress | None = None,
) -> Scheme:
    """The scheme that `derive` would put first, unless the run finds an `instability` in it.

    A search prefers stencils centred on a node, which work with boundaries and on any grid. With
    `laws` None, the scheme is a constructed one that keeps mass, charge and energy where it can.
    If no scheme is stable, the first is returned, for the caller to warn of.
    """
    if laws is None:
        order, construct = order or DEFAULT_ORDER, True
    request = _RunRequest(pde, laws, stencil, order or 2, timeout or DEFAULT_TIMEOUT, progress)
    first = request.first(construct)
    if instability is None or stencil is not None or not instability(first):
        return first
    return next((s for s in request.constructed(first) if not instability(s)), first)


def _default_laws(pde: Pde) -> tuple[Pde, list[str]]:
    """Every mass and charge, the energy and any enstrophy, or else their balances."""

    def masses(lawful: Pde) -> list[str]:
        return [name for name in lawful.laws if name.split("_")[0] in ("mass", "charge")]

    pde = with_laws(pde)
    pde = with_laws(pde, ["energy"] if masses(pde) else ["mass", "energy"])
    if len(pde.axes) > 1 and pde.has_law("energy") and pde.laws[pde.law_name("energy")].source:
        pde = with_laws(pde, ["energy", "enstrophy"])
    quadratic = [pde.law_name(name) for name in ("enstrophy", "energy") if pde.has_law(name)]
    return pde, [name for name in (*masses(pde), *quadratic) if pde.laws[name].periodic]


class _RunRequest:
    """The derivation itself is imported only when the cache misses."""

    def __init__(
        self,
        pde: Pde,
        laws: Sequence[str] | None,
        stencil: int | None,
        order: Order,
        timeout: float,
        progress: Progress | None,
    ) -> None:
        self._is_chosen = laws is None
        self._pde, self._laws = _default_laws(pde) if laws is None else (with_laws(pde, laws), laws)
        self._stencil, self._order = stencil, order
        self._timeout, self._progress = timeout, progress

    def first(self, construct: bool) -> Scheme:
        return parse_scheme(self._cached(construct, lambda: self._derived(construct).text))

    def constructed(self, first: Scheme) -> Iterator[Scheme]:
        """Every construction for the same laws."""
        from conslaw.derive.construction.files import constructed_schemes

        laws = [name for name in first.laws if name in map(self._pde.law_name, self._laws)]

        def text(number: int) -> str:
            schemes = constructed_schemes(self._pde, laws, self._order, Deadline(self._timeout))
            return "".join(found.scheme.text for found in islice(schemes, number, number + 1))

        for number in range(_CONSTRUCTIONS):
            try:
                if found := self._cached(f"construction {number}", partial(text, number)):
                    yield parse_scheme(found)
            except OutOfTime:
                return

    def _derived(self, construct: bool) -> Scheme:
        from conslaw.derive import driver

        pde, laws = driver.checked_request(self._pde, self._laws, self._order, self._timeout)
        options: dict[str, Any] = {
            "order": self._order,
            "timeout": self._timeout,
            "progress": self._progress,
        }
        if self._stencil is not None:
            found = driver.derive(pde, laws, stencil=self._stencil, construct=construct, **options)
        else:
            found = driver.derive_automatically(
                pde, laws, **options, construct=construct, for_run=True
            )
        if not found.families and self._is_chosen:
            # The last of the largest subsets holds the last law, which is the energy.
            fewer = max(reversed(found.subsets), key=len, default=())
            found = driver.derive_automatically(pde, fewer, **options, construct=True)
        if not found.families:
            raise ComputationError(found.conclusion_for_run)
        return found.families[0]

    def _cached(self, which: object, compute: Callable[[], str]) -> str:
        code = cache.source_fingerprint("syntax", "algebra", "pde", "scheme", "derive")
        # A longer time limit lets the search go further, and so may give another scheme.
        options = [list(self._laws), self._is_chosen, self._stencil, self._order, self._timeout]
        key = json.dumps([code, self._pde.document, options, which], default=str)
        return cache.cached("derived", key, lambda: compute().encode()).decode()
