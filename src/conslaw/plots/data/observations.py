"""A result as a few numbers for a table or a curve: its errors, sources, monitors and probes."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.io.results.reader import open_result
from conslaw.plots.data.collection import FoundResult
from conslaw.plots.data.series import Series, View
from conslaw.plots.data.thinning import BLOCK_VALUES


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
    #: When a monitor ended the run, if one did.
    stop_time: float | None

    def columns(self) -> dict[str, float | None]:
        """Every number, by its heading in CSV."""
        columns: dict[str, float | None] = {f"{law}_source": s for law, s in self.sources.items()}
        for name, extent in {**self.monitors, **self.probes}.items():
            columns |= {f"{name}_{part}": value for part, value in extent._asdict().items()}
        return columns | ({"stop_time": self.stop_time} if self.monitors else {})


def errors_of(result: FoundResult) -> dict[str, float | None]:
    """What a table says of a result, by the names of the CSV's columns."""
    summary = result.summary
    return {
        **{law_column(law): error for law, error in summary.invariant_errors.items()},
        "solution_error": summary.solution_error,
        "estimated_error": summary.estimated_error,
        "phase_error": summary.phase_error,
    }


def law_column(law: str) -> str:
    """The heading of a law's error. A user's law may be called "solution" or "phase"."""
    return f"{law}_law_error" if law in ("solution", "phase") else f"{law}_error"


def observations_of(result: FoundResult, with_probes: bool) -> Observations:
    """No array is read of a result that has none of them."""
    probes = _probes(result) if with_probes else {}
    stop_time = result.summary.time if result.summary.stopped else None
    return Observations(_sources(result), _monitors(result), probes, stop_time)


def _extent(values: Array) -> Extent:
    return Extent(float(values[-1]), float(np.fmin.reduce(values)), float(np.fmax.reduce(values)))


def _probes(result: FoundResult) -> dict[str, Extent]:
    """A result that has them holds the extremes that were found inside the steps."""
    series, probes = Series(result, result.name, View()), {}
    for quantity in series.quantities:
        if quantity.part == "phase":
            continue
        name = quantity.name if quantity.part == "value" else f"|{quantity.name}|"
        with open_result(result.source) as opened:
            keys = (f"probe_{end}_{quantity.name}" for end in ("least", "greatest"))
            extremes = [opened.datasets[key][...] for key in keys if key in opened.datasets]
        for index, place in enumerate(series.probes):
            # A thinned line still has its ends and its extremes.
            values = np.append([each[index] for each in extremes], series.probe(quantity, index).y)
            probes[f"{name}({', '.join(f'{x:.6g}' for x in place)})"] = _extent(values)
    return probes


def _monitors(result: FoundResult) -> dict[str, Extent]:
    if not result.monitors:
        return {}
    rows = []
    for block in _blocks(result, "monitor"):
        rows += [np.fmin.reduce(block), np.fmax.reduce(block), block[-1]]
    return dict(zip(result.monitors, map(_extent, np.transpose(rows)), strict=True))


def _sources(result: FoundResult) -> dict[str, float]:
    if not result.summary.balanced:
        return {}
    totals = np.sum([block.sum(axis=0) for block in _blocks(result, "source")], axis=0)
    by_law = dict(zip(result.summary.invariant_errors, totals.tolist(), strict=True))
    return {law: by_law[law] for law in result.summary.balanced}


def _blocks(result: FoundResult, dataset: str) -> Iterator[Array]:
    with open_result(result.source) as opened:
        values = opened.datasets[dataset]
        for start in range(0, len(values), BLOCK_VALUES):
            yield values[start : start + BLOCK_VALUES]
