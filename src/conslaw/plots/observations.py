"""What a run recorded at every step, reduced to a few numbers for a table."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from conslaw.io.results.reader import open_result
from conslaw.plots.collection import FoundResult
from conslaw.plots.series import Series
from conslaw.plots.thinning import BLOCK_VALUES, Line


class Extent(NamedTuple):
    """Of one quantity over all steps."""

    last: float
    least: float
    greatest: float


class Observations(NamedTuple):
    """A result's sources, monitors and probes, each by the heading of its column."""

    #: For each balanced law, all that its source has added.
    sources: Mapping[str, float]
    monitors: Mapping[str, Extent]
    probes: Mapping[str, Extent]


def observations_of(result: FoundResult, with_probes: bool) -> Observations:
    """No array is read of a result that has none of them."""
    monitors, probes = {}, {}
    if result.monitors or with_probes:
        series = Series(result, result.name, (), None, None)
        monitors = {name: _extent(series.monitor(name)) for name in result.monitors}
    if with_probes:
        for quantity in series.quantities:
            if quantity.part == "phase":
                continue
            name = quantity.name if quantity.part == "value" else f"|{quantity.name}|"
            for index, x in enumerate(series.probe_x):
                probes[f"{name}({x:.6g})"] = _extent(series.probe(quantity, index))
    return Observations(_sources(result), monitors, probes)


def _extent(line: Line) -> Extent:
    """A thinned line still has its ends and its extremes."""
    return Extent(float(line.y[-1]), float(np.fmin.reduce(line.y)), float(np.fmax.reduce(line.y)))


def _sources(result: FoundResult) -> dict[str, float]:
    if not result.summary.balanced:
        return {}
    with open_result(result.source) as opened:
        source = opened.datasets["source"]
        starts = range(0, len(source), BLOCK_VALUES)
        totals = np.sum([source[k : k + BLOCK_VALUES].sum(axis=0) for k in starts], axis=0)
    by_law = dict(zip(result.summary.invariant_errors, totals.tolist(), strict=True))
    return {law: by_law[law] for law in result.summary.balanced}
