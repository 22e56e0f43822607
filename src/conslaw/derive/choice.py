"""The scheme for a run: derived once, cached, and stable for the run's own data."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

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
    pde, names = _default_laws(pde) if laws is None else (with_laws(pde, laws), list(laws))
    request = _RunRequest(pde, names, laws is None, stencil, order or 2, timeout or DEFAULT_TIMEOUT)
    first = request.first(construct, progress)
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


class _RunRequest(NamedTuple):
    """All that decides which scheme is derived. The derivation is imported only on a cache miss."""

    pde: Pde
    laws: list[str]
    #: Whether the laws are the default ones, some of which may be given up.
    by_default: bool
    stencil: int | None
    order: Order
    #: A longer time limit lets the search go further, and so may give another scheme.
    timeout: float

    def first(self, construct: bool, progress: Progress | None) -> Scheme:
        (scheme,) = self._cached(construct, lambda: [self._derived(construct, progress)])
        return scheme

    def constructed(self, first: Scheme) -> Iterator[Scheme]:
        """Every construction for the laws that `first` was asked to keep, and keeps."""
        laws = [name for name in first.laws if name in map(self.pde.law_name, self.laws)]

        def construction(number: int) -> list[Scheme]:
            from conslaw.derive.construction.files import constructed_schemes

            schemes = constructed_schemes(self.pde, laws, self.order, Deadline(self.timeout))
            return [found.scheme for found in islice(schemes, number, number + 1)]

        with suppress(OutOfTime):
            for number in range(_CONSTRUCTIONS):
                yield from self._cached(f"construction {number}", partial(construction, number))

    def _derived(self, construct: bool, progress: Progress | None) -> Scheme:
        from conslaw.derive import driver

        pde, laws = driver.checked_request(self.pde, self.laws, self.order, self.timeout)
        options: dict[str, Any] = {
            "order": self.order,
            "timeout": self.timeout,
            "progress": progress,
        }
        if self.stencil is not None:
            found = driver.derive(pde, laws, stencil=self.stencil, construct=construct, **options)
        else:
            found = driver.derive_automatically(
                pde, laws, **options, construct=construct, for_run=True
            )
        if not found.families and self.by_default:
            # The last of the largest subsets holds the last law, which is the energy.
            fewer = max(reversed(found.subsets), key=len, default=())
            found = driver.derive_automatically(pde, fewer, **options, construct=True)
        if not found.families:
            raise ComputationError(found.conclusion_for_run)
        return found.families[0]

    def _cached(self, which: object, compute: Callable[[], list[Scheme]]) -> list[Scheme]:
        """One scheme or none. One that was just derived is not read again, and keeps its proofs."""
        derived: list[Scheme] = []

        def text() -> bytes:
            derived.extend(compute())
            return derived[0].text.encode() if derived else b""

        code = cache.source_fingerprint("syntax", "algebra", "pde", "scheme", "derive")
        key = json.dumps([code, self.pde.document, self[1:], which], default=str)
        stored = cache.cached("derived", key, text).decode()
        return derived or ([parse_scheme(stored)] if stored else [])
