"""Measured records from a file, matched to the probes that they are drawn over."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError, located, unknown
from conslaw.io.data.records import read_record
from conslaw.plots.data.thinning import Line

#: A heading that gives a position, as `3.04` and `x = 3.04 m` do. `x1` only numbers a gauge.
_POSITION = re.compile(r"(?:\w+ *= *)?([-+]?[0-9]*\.?[0-9]+)(?: *[a-z]+)?")
#: A probe's coordinates.
Probe = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Records:
    """Measurements over time, by the position of the probe that each belongs to."""

    name: str
    t: Array
    values: Mapping[Probe, Array]
    headings: Mapping[Probe, str]
    #: What to add to them. None leaves it to the figure.
    offset: float | None
    #: What has been added to the file's times.
    delay: float


def match_records(
    path: Path, probes: Sequence[Probe], columns: Sequence[str], offset: float | None, delay: float
) -> Records:
    """The records in a file, of which `columns` name one for each probe.

    Without them, headings that give positions decide, or else the order of the columns.
    """
    times, data, headings = read_record(path)
    with located(str(path)):
        chosen = _named(columns, headings) if columns else _placed(probes, headings)
        if len(chosen) != len(probes):
            raise InputError(
                f"{len(chosen)} record(s) do not match {len(probes)} probe(s). Give --data-column "
                f"once for each probe, in their order, from: {', '.join(headings)}."
            )
    return Records(
        name=path.name,
        t=times + delay,
        values={x: data[k] for x, k in zip(probes, chosen, strict=True)},
        headings={x: headings[k] for x, k in zip(probes, chosen, strict=True)},
        offset=offset,
        delay=delay,
    )


def _named(columns: Sequence[str], headings: Sequence[str]) -> list[int]:
    folded = [heading.casefold() for heading in headings]
    for name in columns:
        if name.casefold() not in folded:
            raise unknown("column", name, headings)
    return [folded.index(name.casefold()) for name in columns]


def _placed(probes: Sequence[Probe], headings: Sequence[str]) -> list[int]:
    matches = [_POSITION.fullmatch(heading) for heading in headings]
    positions = [float(match[1]) for match in matches if match]
    if len(positions) < len(headings) or len(probes[0]) > 1:
        return list(range(len(headings)))
    chosen = []
    for (x,) in probes:
        near = [k for k, place in enumerate(positions) if math.isclose(place, x, rel_tol=1e-4)]
        if not near:
            raise InputError(
                f"the headings give positions, but none is the probe's {x:g}. Move the probe, or "
                f"give --data-column once for each probe, from: {', '.join(headings)}."
            )
        chosen.append(near[0])
    return chosen


def implied_offset(measured: Sequence[Line], computed: Sequence[Line]) -> float:
    """What to add to records that lie wholly above or below the run, or else 0.

    That is so of a depth beside an elevation. The offset is the roundest number that makes the
    means agree to a tenth of the records' variation.
    """
    theirs, ours = (np.concatenate([line.y for line in lines]) for lines in (measured, computed))
    if theirs.min() <= ours.max() and ours.min() <= theirs.max():
        return 0.0
    offset = float(ours.mean() - theirs.mean())
    rounded = (float(f"{offset:.{digits}g}") for digits in range(1, 6))
    return next((value for value in rounded if abs(value - offset) <= theirs.std() / 10), offset)
