"""A grid and steps that are likely to meet `accuracy`, from the data and one rough run."""

import math
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawError, InputError
from conslaw.estimation.companion import (
    LEAST_TOLERANCE,
    Resolution,
    resolution_of,
    round_up,
    scaled_points,
    trial,
)
from conslaw.estimation.estimate import mean_of
from conslaw.grid.axes import Grid
from conslaw.integrate.integrator import Integrator
from conslaw.integrate.monitors.solution_error import written
from conslaw.problem.experiment import Experiment
from conslaw.problem.times import RunTimes, whole_ratio
from conslaw.problem.variation import midpoints, smooth_intervals

#: A run errs by about these multiples of a derivative's error and of a step's tolerance, for each
#: radian through which its waves turn.
_IN_SPACE, _IN_TIME = 6.0, 1.5
#: The error of a derivative and of a step in the pilot, and that of a coefficient's derivative.
_ROUGH, _ROUGH_COEFFICIENT = 2e-4, 1e-3
#: The pilot's first step is this share of the run, and its solution is looked at as often.
_LOOK = 0.25
#: The fewest nodes along an axis, and the fewest steps, which are also the frames.
_FEWEST_POINTS, _FEWEST_STEPS = 24, 20
#: The most times at which a coefficient is looked at.
_MOST_LOOKS = 24
#: Steps are left to a tolerance if equal ones would be this many times as many.
_UNEVEN = 2.5


def first_guess(survey: Experiment, stop: threading.Event | None) -> Resolution:
    """For an experiment that was read on a fine grid, where its config leaves the grid open."""
    assert survey.accuracy and survey.left_open
    accuracy, left_open, own = survey.accuracy, survey.left_open, resolution_of(survey)
    points, data = own.points, list(_data(survey))
    if left_open.spacing:
        least = _points_for(survey, _coefficients(survey), survey.grid, _ROUGH_COEFFICIENT)
        points = _larger(least, _points_for(survey, data, survey.grid, _ROUGH))
    pilot = _Pilot(survey, points, stop)
    if left_open.spacing:
        aim = accuracy / (_IN_SPACE * pilot.radians)
        later = _points_for(survey, pilot.frames, pilot.grid, aim)
        points = _larger(least, _points_for(survey, data, survey.grid, aim), later)
    return _with_steps(survey, points, pilot) if left_open.steps else own._replace(points=points)


def is_smooth(survey: Experiment) -> bool:
    """Whether the data and coefficients are so smooth that the scheme should have its order."""
    order = survey.member.scheme.order
    for values in (*_data(survey), *_coefficients(survey)):
        for axis in range(1, values.ndim):
            # Halving the spacing divides the p-th differences of a smooth function by 2^p.
            lines = np.swapaxes(values, -1, axis)
            fine, coarse = (np.abs(np.diff(lines[..., ::k], order)).max(initial=0) for k in (1, 2))
            if fine > coarse / 2 ** (order / 2) + 2**order * 1e-13 * np.abs(values).max():
                return False
    return True


class _Pilot:
    """A run with a loose tolerance, as far as it gets."""

    def __init__(
        self, survey: Experiment, points: tuple[int, ...], stop: threading.Event | None
    ) -> None:
        self.grid, self.has_failed = survey.grid, False
        self.frames: list[Array] = []
        #: Of its steps. There are none if this scheme's cannot be chosen by a tolerance.
        self.lengths: list[float] = []
        #: The length of the solution's path, in units of the wave's size, but at least 1.
        self.radians = 1.0
        look, steps = _LOOK * (survey.end - survey.start), round(1 / _LOOK)
        try:
            rough = Resolution(points, None, _ROUGH)
            experiment = trial(survey, rough, {"time.order": survey.time_order})
            integrator = Integrator(replace(experiment, dt=look, steps=steps, frame_stride=steps))
        except ConslawError:
            return
        pde, path = survey.pde, 0.0
        before = written(pde, experiment.initial)
        background = mean_of(before)
        size = float(np.linalg.norm(before - background))
        while not (integrator.finished or integrator.failure or (stop and stop.is_set())):
            time = integrator.time
            integrator.advance(1)
            after = written(pde, integrator.fields())
            size = max(size, float(np.linalg.norm(after - background)))
            path, before = path + float(np.linalg.norm(after - before)), after
            if integrator.time > time:
                self.lengths.append(integrator.time - time)
            if integrator.time - survey.start > 0.999 * look * (len(self.frames) + 1):
                self.frames.append(after)
        self.grid, self.has_failed = experiment.grid, not integrator.finished
        self.radians = max(path / size, 1.0) if size else 1.0


def _with_steps(survey: Experiment, points: tuple[int, ...], pilot: _Pilot) -> Resolution:
    """Equal steps, which cost least, unless the solution needs some to be far shorter."""
    assert survey.accuracy
    span, lengths, order = survey.end - survey.start, np.array(pilot.lengths), survey.time_order
    tolerance = max(survey.accuracy / (_IN_TIME * pilot.radians), LEAST_TOLERANCE)
    by_tolerance = Resolution(points, None, float(f"{tolerance:.1g}"))
    if pilot.has_failed:
        return by_tolerance
    steps = float(max(points))
    if lengths.size:
        # The equal steps whose errors add up to the same, if each of the pilot's erred alike.
        shortest, refinement = lengths.min(), (_ROUGH / tolerance) ** (1 / order)
        mean = np.sum(lengths / span * (shortest / lengths) ** order) ** (1 / order)
        steps = refinement * mean * span / shortest
        # A tolerance takes at least a step for each of a hundred frames.
        if steps > _UNEVEN * max(refinement * lengths.size, 50):
            return by_tolerance
    steps = max(steps, _FEWEST_STEPS)
    if every := survey.config["output"].get("every"):
        if not (frames := whole_ratio(span, min(every, span))):
            return by_tolerance
        return Resolution(points, frames * math.ceil(steps / frames))
    return Resolution(points, round_up(steps))


def _data(survey: Experiment) -> Iterator[Array]:
    """The initial values, and what each event makes of them, which a coarse grid might not see."""
    yield written(survey.pde, survey.initial)
    for event in survey.events:
        with suppress(InputError):  # A formula may have a value only on the later state.
            time = event.at[0] if event.at else survey.start + (event.every or 0)
            yield written(
                survey.pde, event.applied(survey.model, survey.grid, time, survey.initial)
            )


def _coefficients(survey: Experiment) -> Iterator[Array]:
    """Their values at a few times, which miss no pulse; but not those with a pole, as 1/r has."""
    model, nodes = survey.model, survey.grid.coordinates()
    timing = RunTimes(survey.start, survey.end, survey.dt, survey.steps)
    for function in map(model.known_function, model.known_functions):
        times = [survey.start]
        if not function.is_steady:
            times += [*midpoints(smooth_intervals([function], nodes, timing), _MOST_LOOKS)]
        looks = (function(nodes, time)[None] for time in times)
        yield from (values for values in looks if np.isfinite(values).all())


def _larger(*choices: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(map(max, *choices))


def _points_for(
    survey: Experiment, frames: Iterable[Array], grid: Grid, error: float
) -> tuple[int, ...]:
    """The nodes on which the scheme's derivative of all these values has this error at most."""
    order = survey.member.scheme.order
    needed = [float(max(_FEWEST_POINTS, 4 * order))] * grid.dimensions
    for values in frames:
        for number, axis in enumerate(grid.axes):
            lines = np.swapaxes(values, -1, -1 - number)
            spacing = _spacing_for(lines, order, error)
            # Data with a kink or a jump would ask for any number, so begin with a moderate one.
            most = survey.grid.axes[number].points / (4 if grid.dimensions == 1 else 1)
            needed[number] = max(needed[number], min(axis.points / spacing, most))
    axes = zip(needed, survey.grid.axes, strict=True)
    return scaled_points(survey, [round_up(count) / axis.points for count, axis in axes])


def _spacing_for(lines: Array, order: int, error: float) -> float:
    """In nodes, the spacing at which a central difference has this relative error.

    That of order p = 2m errs by m!²/(p + 1)! times the p-th difference of the values.
    """
    size = float(np.std(lines, axis=tuple(range(1, lines.ndim))).max())
    if not size > 1e-12 * np.abs(lines).max():
        return math.inf
    constant = math.factorial(order // 2) ** 2 / math.factorial(order + 1)
    lag = 1
    while lag * order < 0.8 * lines.shape[-1]:
        differences = lines
        for _ in range(order):
            differences = differences[..., lag:] - differences[..., :-lag]
        found = constant * math.sqrt(np.sum((differences / size) ** 2) / lines[0].size)
        if found > error:
            return float(lag * (error / found) ** (1 / order))
        lag = max(lag + 1, round(1.3 * lag))
    return lag
