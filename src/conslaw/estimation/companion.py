"""Other grids and steps for a run: those of its companion, and those that should err less."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from conslaw.algebra.continuous import jets
from conslaw.errors import InputError
from conslaw.integrate.simulation import Simulation
from conslaw.io.config.resolve import regridded
from conslaw.problem.checks.singularity import check_periodic_grid
from conslaw.problem.experiment import Experiment

#: A companion's work, as a multiple of the run's. A little finer is enough where the run has its
#: nominal order, and much finer gives a fair estimate even at order 1.
COARSER, LITTLE_FINER, FINER, MUCH_FINER = 1 / 2.25, 1.5, 2.25, 4.0
#: Below this, the errors of the steps are round-off.
LEAST_TOLERANCE = 1e-14
#: Neither spacing nor step changes by less than this factor, where it changes at all.
_LEAST_RATIO = 1.1
#: The number of steps may miss its aim by this factor, to share up to so many frames.
_SLACK, _ENOUGH_FRAMES, _FEW_FRAMES = 1.34, 33, 5


class Resolution(NamedTuple):
    """The nodes along each axis, and either the number of equal steps or a tolerance."""

    points: tuple[int, ...]
    steps: int | None
    tolerance: float | None = None

    def time_settings(self) -> dict[str, Any]:
        return {"time.steps": self.steps} if self.steps else {"time.tolerance": self.tolerance}

    def settings(self) -> dict[str, Any]:
        """By the dotted keys of a config."""
        points = list(self.points) if self.points[1:] else self.points[0]
        return {"grid.points": points, **self.time_settings()}


class Orders(NamedTuple):
    """The powers of dx and of dt in the error of a run."""

    space: int
    time: int


class Companion(NamedTuple):
    """A second run, and how the run's own error follows from the difference of the two."""

    resolution: Resolution
    #: With a tolerance: the time between its frames, on which its steps end.
    interval: float
    #: The run's error divided by the companion's: in time, and then in space if the grids differ.
    gains: tuple[float, ...]
    is_finer: bool

    @property
    def factor(self) -> float:
        """The run's error is this multiple of the difference."""
        factors = [1 / abs(1 - 1 / gain) for gain in self.gains]
        return float(math.prod(factors) ** (1 / len(factors)))

    def having_taken(self, ratio: float, order: int) -> "Companion":
        """With the gain of `ratio` times the run's steps, which a tolerance only roughly fixes."""
        ratio = max(ratio, _LEAST_RATIO) if self.is_finer else min(ratio, 1 / _LEAST_RATIO)
        # Frames may have kept the run's steps far shorter than its tolerance asks. That gains
        # nothing if the error is the grid's, so the two gains may not lie far apart.
        gain = ratio**order if self.is_finer else max(ratio**order, self.gains[-1] / 2)
        return self._replace(gains=(gain, *self.gains[1:]))

    def experiment(self, run: Simulation) -> Experiment:
        """It ends where the run did, and has the run's order in time."""
        values = {"time.end": run.integrator.time, "output.every": self.interval}
        if not run.experiment.order_given:
            values["time.order"] = run.integrator.method.order
        return trial(run.experiment, self.resolution, values)


def trial(experiment: Experiment, resolution: Resolution, values: Mapping[str, Any]) -> Experiment:
    """The experiment at this resolution and with these dotted keys set, measuring nothing."""
    unmeasured = dict.fromkeys(("reference", "accuracy", "output"))
    return regridded(
        experiment, resolution.points, {**unmeasured, **resolution.time_settings(), **values}
    )


def resolution_of(experiment: Experiment) -> Resolution:
    """The nodes and steps of an experiment."""
    points = tuple(axis.points for axis in experiment.grid.axes)
    tolerance = experiment.time_tolerance
    return Resolution(points, None if tolerance else experiment.steps, tolerance)


def orders_of(run: Simulation) -> Orders:
    """The nominal orders of a run."""
    return Orders(run.experiment.member.scheme.order, run.integrator.method.order)


def work(run: Simulation) -> float:
    """What a run's steps have cost, in units of about a nanosecond. It reads no clock."""
    experiment, integrator = run.experiment, run.integrator
    scheme = experiment.member.scheme
    solves = max(len(integrator.method.fractions), integrator.method.order / 2)
    unknowns = (experiment.grid.points + 64) * len(scheme.pde.fields)
    per_solve = 12 * (2 + scheme.order) * math.sqrt(len(scheme.pde.fields))
    return integrator.step * unknowns * solves * per_solve * (2 if experiment.time_tolerance else 1)


def finer(run: Simulation, cost: float, *, in_space: bool = True) -> Companion:
    """As `plan`, for a cost above 1."""
    companion = plan(run, cost, in_space=in_space)
    assert companion is not None
    return companion


def plan(run: Simulation, cost: float, *, in_space: bool = True) -> Companion | None:
    """The companion that takes about `cost` times the run's work, if the run can be so coarsened.

    A coarser one changes dx and dt so that the errors in space and in time gain alike, since the
    estimate must hold whichever of them is the larger.
    """
    experiment, orders = run.experiment, orders_of(run)
    dimensions, is_finer = experiment.grid.dimensions * in_space, cost > 1
    # The ratio in space is that in time to this power.
    power = 1.0 if is_finer else orders.time / orders.space
    if (tableau := run.integrator.method.tableau) and tableau.is_explicit:
        # Its stable steps go as a power of dx, which the rounding of the nodes must not upset.
        stable = 1 / _highest_derivative(experiment)
        power = 0.8 * stable if is_finer else max(power, 1.1 * stable)
    aim = _at_least(cost ** (1 / (1 + dimensions * power)))
    span = run.integrator.time - experiment.start
    if tolerance := experiment.time_tolerance:
        other = min(max(tolerance / aim**orders.time, LEAST_TOLERANCE), 0.1)
        steps, in_time, interval = None, aim, _frame_interval(run, is_finer)
    else:
        own, other = span / experiment.dt, None
        frames = _ENOUGH_FRAMES if cost != LITTLE_FINER else _FEW_FRAMES
        steps = _steps_near(aim * own, own, experiment.frame_stride, frames)
        if run.integrator.has_rigid_steps:
            steps = 2 * round(own) if is_finer else None
        if steps is None:
            return None
        in_time, interval = steps / own, span
    ratio = _at_least(min(max(in_time**power, 0.5), 2)) if in_space else 1.0
    points = scaled_points(experiment, [ratio] * experiment.grid.dimensions)
    if not is_finer and min(points) < 4 * orders.space:
        return None
    gains = [in_time**orders.time]
    if in_space:
        gains.append((math.prod(points) / experiment.grid.points) ** (orders.space / dimensions))
    return Companion(Resolution(points, steps, other), interval, tuple(gains), is_finer)


def refined(run: Simulation, in_space: float, in_time: float) -> Resolution:
    """The resolution with each spacing divided by `in_space`, and each step by `in_time`."""
    experiment, own = run.experiment, resolution_of(run.experiment)
    points = own.points
    if in_space > 1:
        ratios = [round_up(in_space * axis.cells) / axis.cells for axis in experiment.grid.axes]
        points = scaled_points(experiment, ratios)
    if own.tolerance:
        tolerance = own.tolerance / in_time ** orders_of(run).time
        least = min(LEAST_TOLERANCE, own.tolerance)
        return Resolution(points, None, max(float(f"{tolerance:.1g}"), least))
    # Frames that were asked for must fall on steps.
    unit = experiment.steps // math.gcd(experiment.steps, experiment.frame_stride)
    if "every" not in experiment.config["output"]:
        return Resolution(points, round_up(experiment.steps * in_time))
    return Resolution(points, unit * math.ceil(experiment.steps * in_time / unit - 1e-9))


def round_up(count: float) -> int:
    """The next multiple of 4 or 5 with two significant digits, which other step counts divide.

    >>> round_up(33.2), round_up(1234)
    (35, 1300)
    """
    units = (4, 5) if count < 100 else (10 ** (len(str(int(count))) - 2),)
    return min(unit * math.ceil(count / unit - 1e-9) for unit in units)


def scaled_points(experiment: Experiment, ratios: Sequence[float]) -> tuple[int, ...]:
    """The nodes along each axis when its spacing is divided by about its ratio."""
    points = []
    for axis, ratio in zip(experiment.grid.axes, ratios, strict=True):
        last, cells = axis.points - axis.cells, axis.cells * ratio
        count = max(math.ceil(cells - 1e-9) if ratio > 1 else math.floor(cells + 1e-9), 2) + last
        while ratio != 1 and not last and not _suits(experiment, count):
            count += 1 if ratio > 1 or count < axis.points / 8 else -1
        points.append(count)
    return tuple(points)


def _suits(experiment: Experiment, count: int) -> bool:
    """Transforms want small factors, and some schemes are singular on an even number of nodes."""
    scheme = experiment.member.scheme
    if experiment.grid.dimensions > 1 or scheme.keeps_operators:
        return 30**20 % count == 0
    try:
        check_periodic_grid(scheme, count)
    except InputError:
        return count % 2 == 1
    return True


def _highest_derivative(experiment: Experiment) -> int:
    equations = experiment.pde.equations
    return max(1, *(jet.space for p in equations for jet in jets.field_jets(p)))


def _at_least(ratio: float) -> float:
    return max(ratio, _LEAST_RATIO) if ratio > 1 else min(ratio, 1 / _LEAST_RATIO)


def _steps_near(aim: float, own: float, stride: int, frames: int) -> int | None:
    """A number of steps near `aim` that ends on so many `frames` of a run of `own` steps."""
    whole = round(own)
    candidates = {math.floor(aim), math.ceil(aim)}
    if math.isclose(own, whole):
        candidates |= {whole * a // b for b in range(1, 11) for a in range(1, 3 * b)}
    if aim > own:
        usable = [n for n in candidates if max(aim / _SLACK, own * _LEAST_RATIO) <= n]
        usable = [n for n in usable if n <= max(aim * _SLACK, math.ceil(aim))] or [2 * whole + 1]
    else:  # Never much dearer than was planned.
        usable = [n for n in candidates if aim / _SLACK <= n <= min(aim * 1.13, own / _LEAST_RATIO)]

    def merit(steps: int) -> tuple[int, float, int]:
        shared = whole // math.lcm(stride, whole // math.gcd(whole, steps)) if whole else 0
        return min(shared, frames), -abs(math.log(steps / aim)), steps

    return max(usable, key=merit, default=None)


def _frame_interval(run: Simulation, is_finer: bool) -> float:
    """Steps end on frames, so where those limit the steps, the frames must change as well."""
    experiment = run.experiment
    interval = experiment.frame_stride * experiment.dt
    steps_in_frame = run.integrator.step * interval / (run.integrator.time - experiment.start)
    if is_finer:
        return interval / math.floor(steps_in_frame + 1.3) if steps_in_frame < 2.5 else interval
    return 2 * interval if steps_in_frame < 2 else interval
