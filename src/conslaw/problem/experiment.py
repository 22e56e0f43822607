"""An experiment with everything resolved and checked: what a run works from."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from numpy.typing import ArrayLike

from conslaw.arrays import Array
from conslaw.grid.axes import Grid, Places
from conslaw.pde.dispersion import LinearizationPoint
from conslaw.pde.pde import Pde
from conslaw.problem.data.given_functions import Formula
from conslaw.problem.model import Model
from conslaw.problem.sizes import RunSize
from conslaw.scheme.scheme import Member, Scheme
from conslaw.syntax.tree import Node

if TYPE_CHECKING:
    from conslaw.problem.events import Event

#: A given function of space and time. Its value has the shape that its two arguments broadcast to.
SpaceTimeFunction = Callable[[Places, ArrayLike], Array]


@dataclass(frozen=True, eq=False)
class MonitorFormula:
    """A number that the user wants recorded at every step, and the values that end the run."""

    name: str
    #: As it was typed, for labels.
    text: str
    #: In `x` and `t`, whatever the author calls them: `psi_xx` is a name, `(u^2)_x` applies `Dx`.
    formula: Node
    stop_above: float | None = None
    stop_below: float | None = None

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest value that let the run go on."""
        least = -math.inf if self.stop_below is None else self.stop_below
        return least, math.inf if self.stop_above is None else self.stop_above

    @property
    def may_stop(self) -> bool:
        """Whether it has a limit."""
        return (self.stop_above, self.stop_below) != (None, None)


class OpenChoices(NamedTuple):
    """What a config leaves for `accuracy` to choose."""

    spacing: bool
    steps: bool
    #: The sections that the choice completes, as they were typed.
    sections: Mapping[str, Mapping[str, Any]]

    def as_chosen(self, values: Mapping[str, Any], time_order: int) -> dict[str, dict[str, Any]]:
        """Those sections, with each value by dotted key that was left open."""
        sections = {name: dict(section) for name, section in self.sections.items()}
        for key, value in {**values, "time.order": time_order}.items():
            section, name = key.split(".")
            if self.steps if section == "time" else self.spacing:
                sections[section][name] = value
        return sections


@dataclass(frozen=True, eq=False)
class Experiment:
    """One run: a member of a family of schemes, a grid, the times, the data and the outputs."""

    member: Member
    #: The value of each of the PDE's constants.
    constants: Mapping[str, float]
    #: The same, and the value of each function of them that the PDE holds, such as `sqrt(g*D)`.
    symbol_values: Mapping[str, float]
    #: The PDE's named coefficients.
    coefficients: Mapping[str, SpaceTimeFunction]
    grid: Grid
    start: float
    end: float
    #: With a `time_tolerance`, `dt` and `steps` are nominal: dt <= dx, and the last step may
    #: pass the end.
    dt: float
    steps: int
    #: From 2 to 12. Order 2 is the scheme as it stands.
    time_order: int
    #: Whether it is stored. If not, a baseline has its own, or a `time_tolerance` decides.
    order_given: bool
    #: None leaves the choice to the integrator.
    time_method: str | None
    #: The relative error allowed in each step; None for steps of fixed length.
    time_tolerance: float | None
    #: Shape (fields, *grid.shape), for all of `Pde.fields`.
    initial: Array
    #: The exact solution on the grid at a time, shaped like `initial`.
    exact: Callable[[float], Array] | None
    #: A finer run that takes the place of `exact`.
    reference: Experiment | None
    #: Frames are saved at start + k·frame_stride·dt, and at the end.
    frame_stride: int
    size: RunSize
    output: Path
    #: Newton stops at this error relative to the solution, or at round-off if that comes first.
    tolerance: float
    max_iterations: int
    #: The config with defaults filled in, as plain data; resolving it gives this experiment again.
    config: Mapping[str, Any] = field(repr=False)
    #: Where each field is recorded at every step: values of x, or on several axes tuples (x, y, z).
    probes: tuple[Any, ...] = ()
    monitors: tuple[MonitorFormula, ...] = ()
    #: The rows of the step histories are so many steps apart; None leaves it to `History`.
    history_every: int | None = None
    #: Those that fall on one time happen in this order.
    events: tuple[Event, ...] = ()
    #: If the data are a computed wave, the rate at which each of its complex fields turns.
    frequencies: Mapping[str, float] = field(default_factory=dict)
    #: The text of each warning about the config.
    warnings: tuple[str, ...] = ()
    #: The laws whose flux differs at the two ends of the period, because of the grid's jumps.
    broken_laws: tuple[str, ...] = ()
    #: Whether the config names a scheme or the laws for one. If not, conslaw has chosen it.
    scheme_given: bool = True
    #: Whether it names `grid.boundary`. If not, the grid is periodic only by default.
    boundary_given: bool = True
    #: Whether a second run is to estimate the error; None if the config does not say.
    estimate: bool | None = None
    #: The relative error that the run is to meet.
    accuracy: float | None = None
    #: What is yet to be chosen for that. The grid or the steps above are then only provisional.
    left_open: OpenChoices | None = None
    #: Once it has been chosen: the sections of the config that say how.
    chosen: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def scheme(self) -> Scheme:
        """The family that `member` belongs to."""
        return self.member.scheme

    @property
    def pde(self) -> Pde:
        """The scheme's."""
        return self.member.scheme.pde

    @cached_property
    def model(self) -> Model:
        """The PDE with this run's constants and coefficients."""
        coefficients = cast(Mapping[str, Formula], self.coefficients)
        return Model(self.pde, self.constants, self.symbol_values, coefficients, self.grid)

    @property
    def linearization_point(self) -> LinearizationPoint:
        """The constants and the steps, with constant states that span the initial data."""
        return LinearizationPoint.of_data(
            self.pde,
            self.symbol_values,
            self.grid.coordinates(),
            self.initial,
            self.coefficients,
            self.dt,
            start=self.start,
            duration=self.end - self.start,
        )

    @property
    def scheme_symbols(self) -> dict[str, float]:
        """The value of each of `Scheme.symbols`, in that order."""
        dx, dt = self.grid.dx, self.dt
        values = {**self.symbol_values, **self.member.parameters}
        values |= {"dx": dx, "dt": dt, "dmax": max(dx, dt)}
        return {name: float(values[name]) for name in self.scheme.symbols}

    @property
    def is_estimated(self) -> bool:
        """By default it is, unless its error is measured."""
        is_measured = bool(self.exact or self.reference)
        return bool(self.accuracy) or (not is_measured if self.estimate is None else self.estimate)
