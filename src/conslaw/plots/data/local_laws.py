"""A law's density, flux and defect inside the grid, and its balance over an interval.

A flux spans a step, and with it every substep and stage, which no result stores. So the run is
taken again. Summing Dm F + Dn G = S over the cells from a to b, and over the steps, gives

    dx·ΣG(t) - dx·ΣG(start) = Σ dt·F[a] - Σ dt·F[b + 1] + Σ dt·dx·ΣS.
"""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import floor
from typing import Any

import numpy as np

from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import ConslawWarning, InputError, withheld_warnings
from conslaw.integrate.integrator import Integrator
from conslaw.integrate.replay import Replay, TracedSteps
from conslaw.plots.data.series import Series
from conslaw.plots.data.thinning import BLOCK_VALUES, Picture, Range, edges_of, thin_picture, window
from conslaw.problem.experiment import Experiment
from conslaw.scheme.monitored import (
    amended_source,
    discretized,
    monitored_density,
    monitored_source,
    rate_or_mean,
)
from conslaw.scheme.proof.proved_laws import proved_law
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node

#: The most times in a picture; on a large grid there are fewer, so that it fits in memory.
_MOST_ROWS, _FEWEST_ROWS = 400, 20
#: A run that is taken again may differ from the stored one by this much, relative to its size.
_SAME_RUN = 1e-6


@dataclass(frozen=True, eq=False)
class LocalBalance:
    """One law over a run. The amounts are those since the start, at each `time`."""

    law: str
    #: Whether the scheme keeps the law. If not, differences take the place of its derivatives.
    exact: bool
    density: Picture
    flux: Picture
    #: The two faces of cells that are nearest to the ends that were asked for.
    interval: Range
    time: Array
    #: The change of the density's integral over the interval.
    gain: Array
    #: What has come in through each end, and from the source if there is one.
    left: Array
    right: Array
    source: Array | None

    @property
    def supply(self) -> Array:
        """All that has come in, which equals `gain` to round-off if the law is `exact`."""
        through_ends = self.left + self.right
        return through_ends if self.source is None else through_ends + self.source


def local_balances(
    series: Series, laws: Sequence[str], interval: Range | None
) -> list[LocalBalance]:
    """Of each law over the interval, by default the middle half of the grid."""
    steps = series.result.summary.steps
    if not (laws and steps):
        return []
    left, right = series.result.config["grid"]["x"]
    series.require_overlap("x", (left, right), interval, "--interval")
    interval = interval or (left + (right - left) / 4, right - (right - left) / 4)
    experiment, ranges = series.experiment, series.view.ranges
    rows = int(np.clip(4 * BLOCK_VALUES // experiment.grid.points, _FEWEST_ROWS, _MOST_ROWS))
    pictured_times = np.linspace(*ranges.get("t", series.duration), rows)
    replay = Replay(experiment)
    recorders: list[_Recorder] = []
    for piece in replay.pieces(steps):
        recorders = recorders or [
            _Recorder(replay, experiment, law, interval, piece) for law in laws
        ]
        # A step is pictured if it holds one of those times.
        first = np.searchsorted(pictured_times, piece.starts[:, 0])
        last = np.searchsorted(pictured_times, piece.ends, side="right")
        for recorder in recorders:
            recorder.add(piece, piece.only(last > first))
    _compare_with_last_frame(series, replay.fields())
    return [recorder.balance(ranges.get("x")) for recorder in recorders]


def local_defects(series: Series, frame: int) -> dict[str, Array]:
    """Each local law's defect in every cell of the grid, in a step taken from this frame."""
    summary, run, start = series.result.summary, series.experiment, float(series.t[frame])
    dt = float(np.ptp(series.duration)) / max(summary.steps, 1) if run.time_tolerance else run.dt
    one_step = replace(
        run,
        initial=series.state(frame),
        start=start,
        end=start + dt,
        dt=dt,
        steps=1,
        events=(),
        time_tolerance=None,
        time_order=summary.time_order or run.time_order,
        order_given=True,
    )
    with withheld_warnings():
        defects = Integrator(one_step).defects_of_next_step()
    return {law: defects[k] for k, law in enumerate(run.pde.laws) if law in summary.local}


def _compare_with_last_frame(series: Series, fields: Array) -> None:
    stored = series.state(-1)
    if (gap := np.abs(fields - stored).max()) > _SAME_RUN * np.abs(stored).max():
        warnings.warn(
            f"taken again for this figure, the run of {series.result.name} ends {gap:.2g} from "
            "the stored one, as a chaotic run does on another machine. The laws that are drawn "
            "are those of the repeated run.",
            ConslawWarning,
            stacklevel=2,
        )


class _Recorder:
    """Follows one law through the steps. Cell i lies between the faces i and i + 1."""

    def __init__(
        self, replay: Replay, experiment: Experiment, law: str, interval: Range, first: TracedSteps
    ) -> None:
        grid, member, exact = experiment.grid, experiment.member, law in replay.local
        self._replay, self._dx, self._law, self._exact = replay, grid.dx, law, exact
        self._density, flux, source = _formulas(replay.scheme, law, exact)
        if member.damping:
            source = amended_source(member, replay.scheme, law)
        if any(map(_has_nonlocal_operator, filter(None, [self._density, flux, source]))):
            raise InputError(
                f"the {law} of {member.label} holds a spectral or nonlocal operator, so it has no "
                "balance cell by cell. Draw --kind invariants for that of the total."
            )
        self._flux = replay.tape(flux, f"flux of {law}")
        self._source = replay.tape(source, f"source of {law}") if source else None
        self._start = first.starts[0, 0]
        self._initial = replay.on_level(self._density, first, at_start=True)[0]
        self._centres = grid.x + float(replay.scheme.centre) * grid.dx
        self._faces = self._centres - grid.dx / 2
        self._inner = inner = self._inner_cells(grid.points)
        self._ends = np.array([inner[np.abs(self._faces[inner] - x).argmin()] for x in interval])
        if self._ends[0] == self._ends[1]:
            raise InputError(
                f"the --interval holds no whole cell between {self._faces[inner[0]]:g} and "
                f"{self._faces[inner[-1]]:g}; widen it."
            )
        self._columns: dict[str, list[Array]] = defaultdict(list)

    def add(self, steps: TracedSteps, pictured: TracedSteps) -> None:
        """Take the balance over these steps, and a row of each picture from some of them."""
        replay, columns, cells = self._replay, self._columns, np.arange(*self._ends)
        columns["time"].append(steps.ends)
        gains = replay.on_level(self._density, steps) - self._initial
        columns["gain"].append(self._dx * gains[:, cells].sum(axis=1))
        crossed = replay.integral(self._flux, steps, self._ends)
        columns["left"].append(crossed[:, 0])
        columns["right"].append(-crossed[:, 1])
        if self._source:
            added = replay.integral(self._source, steps, cells)
            columns["source"].append(self._dx * added.sum(axis=1))
        if len(pictured.ends):
            columns["start"].append(pictured.starts[:, 0])
            columns["end"].append(pictured.ends)
            columns["density"].append(replay.on_level(self._density, pictured)[:, self._inner])
            lengths = pictured.lengths.sum(axis=1, keepdims=True)
            columns["flux"].append(replay.integral(self._flux, pictured, self._inner) / lengths)

    def balance(self, x_range: Range | None) -> LocalBalance:
        """All that has been added."""
        columns = {name: np.concatenate(pieces) for name, pieces in self._columns.items()}

        def so_far(name: str) -> Array:
            return np.append(0, np.cumsum(columns[name], dtype=np.longdouble)).astype(np.float64)

        def picture(name: str, x: Array) -> Picture:
            shown = window(x[self._inner], x_range)
            values = columns[name][:, shown]
            t_edges = np.append(columns["start"][0], columns["end"])
            return thin_picture(values.__getitem__, edges_of(x[self._inner][shown]), t_edges)

        return LocalBalance(
            law=self._law,
            exact=self._exact,
            density=picture("density", self._centres),
            flux=picture("flux", self._faces),
            interval=tuple(self._faces[self._ends]),
            time=np.append(self._start, columns["time"]),
            gain=np.append(0, columns["gain"]),
            left=so_far("left"),
            right=so_far("right"),
            source=so_far("source") if self._source else None,
        )

    def _inner_cells(self, points: int) -> Any:
        """Those whose formulas and equations read only nodes strictly inside the grid."""
        tapes = filter(None, [self._flux, self._source])
        offsets = [*self._replay.scheme.nodes, *(r.offset for tape in tapes for r in tape.inputs)]
        cells = np.arange(max(1 - min(offsets), 0), points - max(1 + max(offsets), 0))
        cells = cells[np.isfinite(self._initial[cells])]
        if len(cells) < 2:
            raise InputError(f"the grid is too small to hold the flux of {self._law}; refine it.")
        return cells


def _has_nonlocal_operator(formula: Node) -> bool:
    applied = (node.operator for node in tree.walk(formula) if isinstance(node, tree.Apply))
    return any(operator not in tree.OPERATORS for operator in applied)


def _formulas(scheme: Scheme, law: str, exact: bool) -> tuple[Node, Node, Node | None]:
    """The density, the flux and the source."""
    if exact:
        proved = proved_law(scheme, law)
        return proved.density, proved.flux, proved.source

    def difference_at_the_face(jet: Jet) -> Node:
        first = scheme.centre - Fraction(1 + jet.space, 2)
        value: Node = tree.Shift(parse(jet.quantity), floor(first), 0)
        for _ in range(jet.space):
            value = tree.Apply("Dm", value)
        if first != floor(first):
            value = tree.Apply("mu_m", value)
        return rate_or_mean(value, jet, scheme)

    flux = discretized(scheme.pde.laws[law].flux, difference_at_the_face)
    return monitored_density(scheme, law), flux, monitored_source(scheme, law)
