"""What can be drawn of a PDE's fields: a real field, or the modulus and phase of a complex one."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning, InputError
from conslaw.grid.axes import END_NAMES
from conslaw.io.config.resolve import resolve_again
from conslaw.io.results.reader import open_result
from conslaw.pde.pde import Pde
from conslaw.plots.data.collection import FoundResult
from conslaw.plots.data.thinning import (
    Line,
    Picture,
    Range,
    edges_of,
    thin_line,
    thin_picture,
    thinned,
    window,
)
from conslaw.problem.experiment import Experiment

#: Below this fraction of the largest modulus, a phase says nothing about the wave.
_FAINT = 1e-2

#: The value of some coordinates, by their axes.
Place = Mapping[str, float]


@dataclass(frozen=True)
class Quantity:
    """One real number at each node: a real field, or a part of a complex one."""

    name: str
    part: Literal["value", "modulus", "phase"]
    #: The real fields that it is made of.
    fields: tuple[str, ...]

    def signal(self, parts: Sequence[Array]) -> Any:
        """The real or complex field that it is taken from."""
        return parts[0] if self.part == "value" else parts[0] + 1j * parts[1]

    def of(self, parts: Sequence[Array]) -> Array:
        """Its values, from those of its `fields`. A phase is NaN where the wave is faint."""
        if self.part == "value":
            return parts[0]
        modulus: Array = np.hypot(*parts)
        if self.part == "modulus":
            return modulus
        return np.where(modulus > _FAINT * modulus.max(), np.arctan2(parts[1], parts[0]), np.nan)


def _quantities_of(pde: Pde, names: Sequence[str]) -> list[Quantity]:
    """Those of the named fields that the PDE has, with complex ones whole.

    By default they are the fields that its author wrote, without the auxiliary ones.
    """
    wholes = {part: name for name, pair in pde.complex_fields.items() for part in pair}
    quantities = []
    for name in dict.fromkeys(names or (wholes.get(u, u) for u in pde.written_fields)):
        if pair := pde.complex_fields.get(name):
            quantities += [Quantity(name, "modulus", pair), Quantity(name, "phase", pair)]
        elif name in pde.fields:
            quantities.append(Quantity(name, "value", (name,)))
    return quantities


@dataclass(frozen=True)
class View:
    """What is to be seen of a result."""

    #: If there are none, all that the PDE's author named.
    fields: Sequence[str] = ()
    #: Those of some axes, and of "t".
    ranges: Mapping[str, Range] = field(default_factory=dict)
    #: These coordinates are fixed at their nearest nodes, which leaves a line or a plane.
    at: Place = field(default_factory=dict)


class Series:
    """A result as a `View` shows it. Frames go by their index.

    Values are indexed like `nodes` in reverse, after an axis for the frames if there are several.
    """

    def __init__(self, result: FoundResult, name: str, view: View, members: int = 1) -> None:
        self.result, self.name, self.view = result, name, view
        #: The size of its ensemble, whose members all have this name.
        self.members = members
        self.label = name if result.complete else f"{name} ({result.outcome})"
        self.laws = list(result.summary.invariant_errors)
        self.pde = result.pde
        self.quantities = _quantities_of(self.pde, view.fields)
        with open_result(result.source) as opened:
            self._all_nodes, self.t = opened.nodes, opened.t
            #: "exact" or "reference", if the last frame was compared with anything.
            self.truth_kind = opened.reference_kind
            errors = [n for n in ("solution_error", "estimated_error") if n in opened.datasets]
            #: The dataset with the error of the solution: measured if it can be, else estimated.
            self.error_name = errors[0] if errors else None
            self.probes: list[tuple[float, ...]] = list(map(tuple, opened.probe_places.tolist()))
        self.monitors = result.monitors
        self.require_overlap("t", self.duration, view.ranges.get("t"), "--t-range")
        if absent := {*view.at, *view.ranges} - {"t", *self._all_nodes}:
            raise InputError(f"{result.name} has no axis {min(absent)}.")
        #: The nodes that are seen along each axis that is not fixed, and the fixed ones.
        self.nodes: dict[str, Array] = {}
        self.at: dict[str, float] = {}
        #: For each of the former, whether they are those of one whole period.
        self.periodic: dict[str, bool] = {}
        #: Takes what is seen out of a whole frame.
        self.index = tuple(self._select(*axis) for axis in self._all_nodes.items())[::-1]
        #: The first of the axes that are seen, and its nodes.
        self.axis, self.x = next(iter(self.nodes.items()))

    def _select(self, axis: str, nodes: Array) -> int | slice:
        """The index of what is seen along an axis, which is entered in `at` or in `nodes`."""
        if axis in self.view.at:
            place, span = self.view.at[axis], self.result.config["grid"][axis]
            if not span[0] <= place <= span[1]:
                raise InputError(
                    f"--at: {axis} runs from {span[0]:g} to {span[1]:g}, not to {place:g}."
                )
            node = int(np.abs(nodes - place).argmin())
            self.at[axis] = round(nodes[node], 12) + 0.0
            return node
        limits = self.view.ranges.get(axis)
        self.require_overlap(axis, (nodes[0], nodes[-1]), limits, f"--{axis}-range")
        self.nodes[axis] = nodes[window(nodes, limits)]
        self.periodic[axis] = len(self.nodes[axis]) == len(nodes) and not self._has_boundaries(axis)
        return window(nodes, limits)

    def require_overlap(self, name: str, span: Range, chosen: Range | None, option: str) -> None:
        """Refuse a range `chosen` by this option that lies outside a coordinate's `span`."""
        if chosen and (chosen[0] >= span[1] or chosen[1] <= span[0]):
            raise InputError(
                f"{self.result.name} has {name} from {span[0]:g} to {span[1]:g}; the {option} "
                "misses it all."
            )

    def cut(self, at: Place) -> "Series":
        """With these coordinates fixed as well."""
        view = replace(self.view, at={**self.view.at, **at})
        return Series(self.result, self.name, view, self.members)

    def limits(self, axis: str) -> Range:
        """The range of an axis in a figure."""
        low, high = self.view.ranges.get(axis) or self.result.config["grid"][axis]
        return low, high

    def sponges(self, axis: str) -> list[Range]:
        """The stretches of an axis that absorbing layers cover."""
        grid = self.result.config["grid"]
        ends, spans = grid["boundary"] if isinstance(grid["boundary"], Mapping) else {}, []
        for name, x, inward in zip(END_NAMES[axis], grid[axis], (1, -1), strict=True):
            end = ends.get(name)
            if isinstance(end, Mapping) and isinstance(layer := end.get("sponge"), Mapping):
                spans.append((x, x + inward * layer["width"]))
        return spans

    def place_of(self, values: Array) -> Place:
        """Where the largest of these values lies. Of equals, the one nearest to the middle."""
        nodes = np.argwhere(values >= (1 - 1e-9) * values.max())[:, ::-1]
        node = nodes[np.abs(nodes - np.array(values.shape[::-1]) // 2).sum(axis=1).argmin()]
        return {axis: float(x[i]) for (axis, x), i in zip(self.nodes.items(), node, strict=True)}

    @property
    def duration(self) -> Range:
        """The first and the last time. A run that failed at once has a short span all the same."""
        if len(self.t) > 1:
            return self.t[0], self.t[-1]
        return self.t[0], self.t[0] + self.result.settings.get("time.dt", 1.0)

    @cached_property
    def experiment(self) -> Experiment:
        """What the run was made from. Raises `InputError` if its config no longer resolves."""
        return resolve_again(self.result.config)

    def frame_near(self, time: float | None) -> int:
        """The frame nearest to `time`, or else the last."""
        return len(self.t) - 1 if time is None else int(np.abs(self.t - time).argmin())

    def profile(self, quantity: Quantity, frame: int) -> Line:
        return thinned(self.x, quantity.of(self.parts(quantity, frame)))

    def truth(self, quantity: Quantity, frame: int) -> Line | None:
        """The exact or reference solution along a line, on its own nodes."""
        if not (true := self._true_parts(quantity, frame)):
            return None
        index, x = self._index_in(true[0]), true[0][self.axis]
        nodes = window(x, self.view.ranges.get(self.axis))
        line = tuple(nodes if isinstance(entry, slice) else entry for entry in index)
        return thinned(x[nodes], quantity.of([part[line] for part in true[1]]))

    def errors(self, quantity: Quantity, frame: int) -> Array | None:
        """The quantity of the pointwise error: u - u_true, or |psi - psi_true|."""
        if not (true := self._true_parts(quantity, frame)):
            return None
        pairs = zip(self.parts(quantity, frame), true[1], strict=True)
        return quantity.of([ours - theirs[self._index_in(true[0])] for ours, theirs in pairs])

    def picture(self, quantity: Quantity) -> Picture:
        """The quantity over x and t."""
        return self.over_time(self.x, lambda frames: quantity.of(self.parts(quantity, frames)))

    def over_time(self, abscissae: Array, rows_of: Callable[[slice], Array]) -> Picture:
        """A picture with one row for each frame in the range of t, given the rows of any frames."""
        frames = window(self.t, self.view.ranges.get("t"))
        t = self.t[frames] if len(self.t) > 1 else np.array(self.duration)

        def read(rows: slice) -> Array:
            chosen = range(len(self.t))[frames][rows]
            return rows_of(slice(chosen.start, chosen.stop))

        t_edges = edges_of(t)[: len(self.t[frames]) + 1]
        return thin_picture(read, edges_of(abscissae), t_edges)

    def history(self, name: str, law: str | None = None) -> Line:
        """The absolute value of a dataset over time, without the times at which it has none."""
        column = () if law is None else (self.laws.index(law),)
        times = "step_time" if name == "invariant_error" else "t"
        t, y = self._line(times, [name], column, lambda parts: np.abs(parts[0]))
        return Line(t[np.isfinite(y)], y[np.isfinite(y)])

    def probe(self, quantity: Quantity, index: int) -> Line:
        """The quantity at one probe, over time."""
        datasets = [f"probe_{u}" for u in quantity.fields]
        return self._line("step_time", datasets, (index,), quantity.of)

    def monitor(self, name: str) -> Line:
        """A monitor's value over time."""
        column = (self.monitors.index(name),)
        return self._line("step_time", ["monitor"], column, lambda parts: parts[0])

    def state(self, frame: int) -> Array:
        """All real fields on the whole grid."""
        with open_result(self.result.source) as opened:
            return np.array([opened.datasets[name][frame] for name in opened.field_names])

    def parts(self, quantity: Quantity, frames: int | slice) -> list[Array]:
        """The real fields of a quantity in these frames."""
        with open_result(self.result.source) as opened:
            return [opened.datasets[u][frames, *self.index] for u in quantity.fields]

    def _line(
        self,
        times: str,
        datasets: Sequence[str],
        column: tuple[int, ...],
        combine: Callable[[Sequence[Array]], Array],
    ) -> Line:
        """One column of some datasets, combined into one value at each time in the range."""
        with open_result(self.result.source) as opened:
            t = opened.datasets[times]
            shown = range(len(t))[window(t, self.view.ranges.get("t"))]

            def read(piece: slice) -> Line:
                rows = slice(shown[piece].start, shown[piece].stop)
                parts = [opened.datasets[name][rows][:, *column] for name in datasets]
                return Line(t[rows], combine(parts))

            return thin_line(read, len(shown))

    def _has_boundaries(self, axis: str) -> bool:
        boundary = self.result.config["grid"].get("boundary") or "periodic"
        if isinstance(boundary, Mapping):
            return not boundary.keys().isdisjoint(END_NAMES[axis])
        return bool(boundary != "periodic")

    def _index_in(self, finer: Mapping[str, Array]) -> tuple[int | slice, ...]:
        """`index` on the grid of a reference, which has a node at each of ours from the first."""
        index: list[int | slice] = []
        for entry, (axis, ours) in zip(
            self.index, reversed([*self._all_nodes.items()]), strict=True
        ):
            stride = round((ours[1] - ours[0]) / (finer[axis][1] - finer[axis][0]))
            if isinstance(entry, slice):
                start, stop, _ = entry.indices(len(ours))
                index.append(slice(start * stride, stop * stride, stride))
            else:
                index.append(entry * stride)
        return tuple(index)

    def _true_parts(
        self, quantity: Quantity, frame: int
    ) -> tuple[Mapping[str, Array], list[Array]] | None:
        """A result holds the truth at its last frame; an exact one is known at any other too."""
        if self.truth_kind and frame == len(self.t) - 1:
            with open_result(self.result.source) as opened:
                nodes = {
                    axis: opened.datasets[f"reference_{axis}"][...] for axis in self._all_nodes
                }
                return nodes, [opened.datasets[f"reference_{u}"][...] for u in quantity.fields]
        if self.truth_kind != "exact" or not self._exact:
            return None
        values = self._exact(self.t[frame])
        return self._all_nodes, [values[self.pde.fields.index(u)] for u in quantity.fields]

    @cached_property
    def _exact(self) -> Callable[[float], Array] | None:
        try:
            return self.experiment.exact
        except InputError as error:
            notice = f"the exact solution of {self.result.name} is left out: {error}"
            warnings.warn(notice, ConslawWarning, stacklevel=2)
            return None
