"""The scheme for a run: derived once, cached, and stable for the run's own data."""

import json
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from conslaw import cache
from conslaw.derive.deadline import Deadline, OutOfTime
from conslaw.errors import ComputationError
from conslaw.pde.dispersion import Regime
from conslaw.pde.law_search import with_laws
from conslaw.pde.pde import Pde
from conslaw.scheme.catalogue import parse_scheme
from conslaw.scheme.scheme import Scheme
from conslaw.scheme.stability import instability

#: The order in space of the scheme for a config that names none.
DEFAULT_ORDER = 6
DEFAULT_TIMEOUT = 60.0
#: The laws that such a scheme keeps if it can, by the first word of their names.
_DEFAULT_LAWS = ("mass", "charge", "energy")
#: Construction gives a scheme with compact differences, and one with a single difference.
_CONSTRUCTIONS = 2

Progress = Callable[[float, str], None]


def scheme_for_run(
    pde: Pde,
    laws: Sequence[str] | None,
    *,
    stencil: int | None = None,
    order: int | None = None,
    timeout: float | None = None,
    construct: bool = False,
    regime: Regime | None = None,
    progress: Progress | None = None,
) -> Scheme:
    """The scheme that `derive` would put first, unless it is unstable in the run's `regime`.

    A search prefers stencils centred on a node, which work with boundaries and on any grid. With
    `laws` None, the scheme is a constructed one that keeps mass, charge and energy where it can.
    If no scheme is stable in the regime, the first is returned, for the caller to warn of.
    """
    if laws is None:
        order, construct = order or DEFAULT_ORDER, True
    request = _RunRequest(pde, laws, stencil, order or 2, timeout or DEFAULT_TIMEOUT, progress)
    first = request.first(construct)
    if regime is None or stencil is not None or not instability(first, regime):
        return first
    return next((s for s in request.constructed(first) if not instability(s, regime)), first)


class _RunRequest:
    """The derivation itself is imported only when the cache misses."""

    def __init__(
        self,
        pde: Pde,
        laws: Sequence[str] | None,
        stencil: int | None,
        order: int,
        timeout: float,
        progress: Progress | None,
    ) -> None:
        self._pde, self._laws = with_laws(pde, laws or ()), laws
        self._stencil, self._order = stencil, order
        self._timeout, self._progress = timeout, progress

    def first(self, construct: bool) -> Scheme:
        return parse_scheme(self._cached(construct, lambda: self._derived(construct).text))

    def constructed(self, first: Scheme) -> Iterator[Scheme]:
        """Every construction for the same laws."""
        from conslaw.derive.construction.schemes import constructed_schemes

        laws = [name for name in first.laws if self._is_wanted(name)]

        def text(number: int) -> str:
            schemes = constructed_schemes(self._pde, laws, self._order, Deadline(self._timeout))
            return "".join(found.scheme.text for found in islice(schemes, number, number + 1))

        for number in range(_CONSTRUCTIONS):
            try:
                if found := self._cached(f"construction {number}", lambda n=number: text(n)):
                    yield parse_scheme(found)
            except OutOfTime:
                return

    def _is_wanted(self, name: str) -> bool:
        if self._laws is not None:
            return name in map(self._pde.law_name, self._laws)
        return self._pde.laws[name].periodic and name.split("_")[0] in _DEFAULT_LAWS

    def _derived(self, construct: bool) -> Scheme:
        from conslaw.derive import driver

        wanted = list(filter(self._is_wanted, self._pde.laws))
        pde, laws = driver.checked_request(self._pde, wanted, self._order, self._timeout)
        options = {"order": self._order, "timeout": self._timeout, "progress": self._progress}
        if self._stencil is not None:
            found = driver.derive(pde, laws, stencil=self._stencil, construct=construct, **options)
        else:
            found = driver.derive_automatically(
                pde, laws, **options, construct=construct, for_run=True
            )
        if not found.families and self._laws is None:
            # The last of the largest subsets holds the last law, which is the energy.
            fewer = max(reversed(found.subsets), key=len, default=())
            found = driver.derive_automatically(pde, fewer, **options, construct=True)
        if not found.families:
            raise ComputationError(found.conclusion_for_run)
        return found.families[0]

    def _cached(self, which: object, compute: Callable[[], str]) -> str:
        code = cache.source_fingerprint("syntax", "algebra", "pde", "scheme", "derive")
        # A longer time limit lets the search go further, and so may give another scheme.
        options = [self._laws and list(self._laws), self._stencil, self._order, self._timeout]
        key = json.dumps([code, self._pde.document, options, which], default=str)
        return cache.cached("derived", key, lambda: compute().encode()).decode()
