"""The lines and pictures in one result, read from its file only when a panel asks for them."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning, InputError, located
from conslaw.io.config.resolve import resolve
from conslaw.io.results.reader import opened
from conslaw.pde.loading import load_pde
from conslaw.plots.collection import Stored
from conslaw.plots.quantities import Quantity, quantities_of
from conslaw.plots.thinning import Line, Picture, edges_of, thin_line, thin_picture, thinned


class Series:
    """A result as seen in a range of x. Frames go by their index."""

    def __init__(
        self,
        result: Stored,
        name: str,
        fields: Sequence[str],
        x_range: tuple[float, float] | None,
    ) -> None:
        self.result = result
        self.name = name
        self.label = name if result.complete else f"{name} ({result.outcome})"
        self.laws = list(result.summary.invariant_errors)
        with located(str(result.path)):
            self.pde = load_pde(result.config["pde"])
        self.quantities = quantities_of(self.pde, fields)
        with opened(result.path) as file:
            x, self.t = file["x"][...], file["t"][...]
            #: "exact" or "reference", if the last frame was compared with anything.
            self.truth_kind = file["reference_x"].attrs["kind"] if "reference_x" in file else None
            self.has_solution_error = "solution_error" in file
        self._x_range = x_range or (x[0], x[-1])
        if self._x_range[0] >= x[-1] or self._x_range[1] <= x[0]:
            raise InputError(
                f"{result.path} has x from {x[0]:g} to {x[-1]:g}; the --x-range misses it all."
            )
        self._nodes = self._window(x)
        self.x = x[self._nodes]

    def frame_near(self, time: float | None) -> int:
        return len(self.t) - 1 if time is None else int(np.abs(self.t - time).argmin())

    def profile(self, quantity: Quantity, frame: int) -> Line:
        return thinned(self.x, quantity.of(self._parts(quantity, frame)))

    def truth(self, quantity: Quantity, frame: int) -> Line | None:
        """The exact or reference solution, on its own nodes."""
        if not (true := self._true_parts(quantity, frame)):
            return None
        x, parts = true
        nodes = self._window(x)
        return thinned(x[nodes], quantity.of([part[nodes] for part in parts]))

    def difference(self, quantity: Quantity, frame: int) -> Line | None:
        """The quantity of the pointwise error: u - u_true, or |psi - psi_true|."""
        if not (true := self._true_parts(quantity, frame)):
            return None
        x, parts = true
        # A reference has a node at each of ours, starting with the first.
        refinement = round((self.x[1] - self.x[0]) / (x[1] - x[0]))
        pairs = zip(self._parts(quantity, frame), parts, strict=True)
        errors = [ours - theirs[::refinement][self._nodes] for ours, theirs in pairs]
        return thinned(self.x, quantity.of(errors))

    def picture(self, quantity: Quantity) -> Picture:
        # A lone frame would have no height.
        first_step = np.array([0, self.result.settings["time.dt"] / 2])
        edges = edges_of(self.x), edges_of(self.t) if len(self.t) > 1 else first_step
        return thin_picture(lambda frames: quantity.of(self._parts(quantity, frames)), *edges)

    def history(self, name: str, law: str | None = None) -> Line:
        """The absolute value of a dataset over time, without the times at which it has none."""
        column = () if law is None else (self.laws.index(law),)
        with opened(self.result.path) as file:
            values, times = file[name], file["step_time" if name == "invariant_error" else "t"]
            t, y = thin_line(lambda s: Line(times[s], np.abs(values[s][:, *column])), len(times))
        return Line(t[np.isfinite(y)], y[np.isfinite(y)])

    def _window(self, x: Array) -> slice:
        """The nodes in the range, and one beyond each end so that lines reach the frame."""
        first, last = np.searchsorted(x, self._x_range)
        return slice(max(first - 1, 0), last + 1)

    def _parts(self, quantity: Quantity, frames: int | slice) -> list[Array]:
        with opened(self.result.path) as file:
            return [file[field][frames, self._nodes] for field in quantity.fields]

    def _true_parts(self, quantity: Quantity, frame: int) -> tuple[Array, list[Array]] | None:
        """A result holds the truth at its last frame; an exact one is known at any other too."""
        if self.truth_kind and frame == len(self.t) - 1:
            with opened(self.result.path) as file:
                parts = [file[f"reference_{field}"][...] for field in quantity.fields]
                return file["reference_x"][...], parts
        if self.truth_kind != "exact" or not self._exact:
            return None
        x, solution = self._exact
        values = solution(self.t[frame])
        return x, [values[self.pde.fields.index(field)] for field in quantity.fields]

    @cached_property
    def _exact(self) -> tuple[Array, Callable[[float], Array]] | None:
        try:
            # The run has given the config's warnings already.
            with warnings.catch_warnings(action="ignore", category=ConslawWarning):
                experiment = resolve(self.result.config)
        except InputError as error:
            notice = f"the exact solution of {self.result.path} is left out: {error}"
            warnings.warn(notice, ConslawWarning, stacklevel=2)
            return None
        return (experiment.grid.x, experiment.exact) if experiment.exact else None
