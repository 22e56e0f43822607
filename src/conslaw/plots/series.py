"""The lines and pictures in one result, read from its file only when a panel asks for them."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning, InputError
from conslaw.io.config.resolve import resolve
from conslaw.io.results.reader import open_result
from conslaw.plots.collection import FoundResult
from conslaw.plots.quantities import Quantity, quantities_of
from conslaw.plots.thinning import (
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

if TYPE_CHECKING:
    from conslaw.plots.local_accounts import LocalAccount

#: A run that is taken again may differ from the stored one by this much, relative to its size.
_SAME_RUN = 1e-6


class Series:
    """A result as seen in a range of x and of t. Frames go by their index."""

    def __init__(
        self,
        result: FoundResult,
        name: str,
        fields: Sequence[str],
        x_range: Range | None,
        t_range: Range | None,
        members: int = 1,
    ) -> None:
        #: The size of its ensemble, whose members all have this name.
        self.members = members
        self.result = result
        self.name = name
        self.label = name if result.complete else f"{name} ({result.outcome})"
        self.laws = list(result.summary.invariant_errors)
        self.pde = result.pde
        self.quantities = quantities_of(self.pde, fields)
        with open_result(result.source) as opened:
            x, self.t = opened.x, opened.t
            #: "exact" or "reference", if the last frame was compared with anything.
            self.truth_kind = opened.reference_kind
            self.has_solution_error = "solution_error" in opened.datasets
            self.probe_x = opened.probe_x
        self.monitors = result.monitors
        self._x_range = x_range or (x[0], x[-1])
        self._t_range = t_range
        self._accounts: list[LocalAccount] | None = None
        _require_overlap(result, "x", (x[0], x[-1]), x_range, "--x-range")
        _require_overlap(result, "t", self.duration, t_range, "--t-range")
        self._nodes = window(x, self._x_range)
        self.x = x[self._nodes]
        #: Whether the nodes are those of one whole period.
        self.periodic = len(self.x) == len(x) and not self._has_boundaries()

    @property
    def duration(self) -> Range:
        """The first and the last time. A run that failed at once has a short span all the same."""
        if len(self.t) > 1:
            return self.t[0], self.t[-1]
        return self.t[0], self.t[0] + self.result.settings.get("time.dt", 1.0)

    @cached_property
    def experiment(self) -> Experiment:
        """What the run was made from. Raises `InputError` if its config no longer resolves."""
        # The run has given the config's warnings already.
        with warnings.catch_warnings(action="ignore", category=ConslawWarning):
            return resolve(self.result.config, check=False)

    def frame_near(self, time: float | None) -> int:
        """The frame nearest to `time`, or else the last."""
        return len(self.t) - 1 if time is None else int(np.abs(self.t - time).argmin())

    def profile(self, quantity: Quantity, frame: int) -> Line:
        return thinned(self.x, quantity.of(self.parts(quantity, frame)))

    def truth(self, quantity: Quantity, frame: int) -> Line | None:
        """The exact or reference solution, on its own nodes."""
        if not (true := self._true_parts(quantity, frame)):
            return None
        x, parts = true
        nodes = window(x, self._x_range)
        return thinned(x[nodes], quantity.of([part[nodes] for part in parts]))

    def difference(self, quantity: Quantity, frame: int) -> Line | None:
        """The quantity of the pointwise error: u - u_true, or |psi - psi_true|."""
        if not (true := self._true_parts(quantity, frame)):
            return None
        x, parts = true
        # A reference has a node at each of ours, starting with the first.
        refinement = round((self.x[1] - self.x[0]) / (x[1] - x[0]))
        pairs = zip(self.parts(quantity, frame), parts, strict=True)
        errors = [ours - theirs[::refinement][self._nodes] for ours, theirs in pairs]
        return thinned(self.x, quantity.of(errors))

    def picture(self, quantity: Quantity) -> Picture:
        """The quantity over x and t."""
        return self.over_time(self.x, lambda frames: quantity.of(self.parts(quantity, frames)))

    def over_time(self, abscissae: Array, rows_of: Callable[[slice], Array]) -> Picture:
        """A picture with one row for each frame in the range of t, given the rows of any frames."""
        frames = window(self.t, self._t_range)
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
        datasets = [f"probe_{field}" for field in quantity.fields]
        return self._line("step_time", datasets, (index,), quantity.of)

    def monitor(self, name: str) -> Line:
        """A monitor's value over time."""
        column = (self.monitors.index(name),)
        return self._line("step_time", ["monitor"], column, lambda parts: parts[0])

    def accounts(self, laws: Sequence[str], interval: Range | None) -> "list[LocalAccount]":
        """These laws over the interval, by default the middle half. One figure asks for one set."""
        from conslaw.plots.local_accounts import local_accounts

        steps = self.result.summary.steps
        if self._accounts is None and laws and steps:
            left, right = self.result.config["grid"]["x"]
            _require_overlap(self.result, "x", (left, right), interval, "--interval")
            interval = interval or (left + (right - left) / 4, right - (right - left) / 4)
            ranges = self._x_range, self._t_range or self.duration
            self._accounts, fields = local_accounts(self.experiment, steps, laws, interval, *ranges)
            self._compare_with_last_frame(fields)
        return self._accounts or []

    def parts(self, quantity: Quantity, frames: int | slice) -> list[Array]:
        """The real fields of a quantity in these frames."""
        with open_result(self.result.source) as opened:
            return [opened.datasets[field][frames, self._nodes] for field in quantity.fields]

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
            shown = range(len(t))[window(t, self._t_range)]

            def read(piece: slice) -> Line:
                rows = slice(shown[piece].start, shown[piece].stop)
                parts = [opened.datasets[name][rows][:, *column] for name in datasets]
                return Line(t[rows], combine(parts))

            return thin_line(read, len(shown))

    def _compare_with_last_frame(self, fields: Array) -> None:
        with open_result(self.result.source) as opened:
            stored = np.array([opened.datasets[name][-1] for name in opened.field_names])
        if (gap := np.abs(fields - stored).max()) > _SAME_RUN * np.abs(stored).max():
            warnings.warn(
                f"taken again for this figure, the run of {self.result.name} ends {gap:.2g} from "
                "the stored one, as a chaotic run does on another machine. The laws that are drawn "
                "are those of the repeated run.",
                ConslawWarning,
                stacklevel=2,
            )

    def _has_boundaries(self) -> bool:
        return self.result.config["grid"].get("boundary", "periodic") not in ("periodic", None)

    def _true_parts(self, quantity: Quantity, frame: int) -> tuple[Array, list[Array]] | None:
        """A result holds the truth at its last frame; an exact one is known at any other too."""
        if self.truth_kind and frame == len(self.t) - 1:
            with open_result(self.result.source) as opened:
                parts = [opened.datasets[f"reference_{field}"][...] for field in quantity.fields]
                return opened.datasets["reference_x"][...], parts
        if self.truth_kind != "exact" or not self._exact:
            return None
        values = self._exact(self.t[frame])
        parts = [values[self.pde.fields.index(field)] for field in quantity.fields]
        return self.experiment.grid.x, parts

    @cached_property
    def _exact(self) -> Callable[[float], Array] | None:
        try:
            return self.experiment.exact
        except InputError as error:
            notice = f"the exact solution of {self.result.name} is left out: {error}"
            warnings.warn(notice, ConslawWarning, stacklevel=2)
            return None


def _require_overlap(
    result: FoundResult, name: str, span: Range, chosen: Range | None, option: str
) -> None:
    if chosen and (chosen[0] >= span[1] or chosen[1] <= span[0]):
        raise InputError(
            f"{result.name} has {name} from {span[0]:g} to {span[1]:g}; the {option} misses it all."
        )
