"""A grid and steps that are likely to meet `accuracy`, from the data and one rough run."""

import math
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawError
from conslaw.estimation.companion import Resolution, resolution_of, scaled_points
from conslaw.estimation.verdict import round_up
from conslaw.grid.axes import Grid
from conslaw.integrate.integrator import Integrator
from conslaw.integrate.monitors.solution_error import written
from conslaw.io.config.regridding import regridded
from conslaw.problem.experiment import Experiment
from conslaw.problem.model import Model
from conslaw.problem.times import whole_ratio

#: The error of a run is commonly this many times that of one derivative, or of one tolerance.
_IN_SPACE, _IN_TIME = 10, 3
#: The pilot need be no more accurate than this, nor a coefficient be better resolved.
_ROUGH = 1e-3
_PILOT_FRAMES = 2
#: The fewest nodes along an axis, and the fewest steps, which are also the frames.
_FEWEST_POINTS, _FEWEST_STEPS = 24, 20
#: Steps are left to a tolerance if equal ones would be this many times as many.
_UNEVEN = 2.5


def first_guess(survey: Experiment, stop: threading.Event | None) -> Resolution:
    """For an experiment that was read on a fine grid, where its config leaves the grid open."""
    assert survey.accuracy and survey.left_open
    accuracy, left_open, own = survey.accuracy, survey.left_open, resolution_of(survey)
    rough = max(accuracy, _ROUGH)
    points = pilot_points = own.points
    if left_open.spacing:
        data = [written(survey.member.scheme.pde, survey.initial)]
        given = _points_for(survey, _coefficients(survey), survey.grid, _ROUGH * _IN_SPACE)
        points, pilot_points = (
            _larger(given, _points_for(survey, data, survey.grid, aim)) for aim in (accuracy, rough)
        )
    pilot = _Pilot(survey, pilot_points, rough / _IN_TIME, stop)
    if left_open.spacing:
        points = _larger(points, _points_for(survey, pilot.frames, pilot.grid, accuracy))
    if not left_open.steps:
        return own._replace(points=points)
    return _with_steps(survey, points, pilot, (rough / accuracy) ** (1 / pilot.order))


class _Pilot:
    """A run with a loose tolerance, as far as it gets."""

    def __init__(
        self,
        survey: Experiment,
        points: tuple[int, ...],
        tolerance: float,
        stop: threading.Event | None,
    ) -> None:
        span = survey.end - survey.start
        settings = dict.fromkeys(("reference", "accuracy", "output", "time.dt"))
        settings |= {"time.tolerance": tolerance, "time.order": survey.time_order}
        self.grid, self.order, self.has_failed = survey.grid, survey.time_order, False
        self.frames: list[Array] = []
        #: The length of each step; none if this scheme's steps cannot be chosen by a tolerance.
        self.lengths = np.zeros(0)
        try:
            experiment = regridded(survey, points, settings)
            # The first step is tried long, so that every step is as long as it may be.
            steps = 4 * _PILOT_FRAMES
            integrator = Integrator(
                replace(experiment, dt=span / steps, steps=steps, frame_stride=4)
            )
        except ConslawError:
            return
        times = [np.array([survey.start])]
        for record in integrator.pieces(stop):
            times.append(record.time)
            if integrator.at_frame and not record.failure:
                self.frames.append(written(survey.member.scheme.pde, integrator.fields()))
        self.grid, self.has_failed = experiment.grid, not integrator.finished
        self.lengths = np.diff(np.concatenate(times))


def _with_steps(
    survey: Experiment, points: tuple[int, ...], pilot: _Pilot, refinement: float
) -> Resolution:
    """Equal steps, which cost least, unless the solution needs some to be far shorter."""
    assert survey.accuracy
    span, lengths = survey.end - survey.start, pilot.lengths[pilot.lengths > 0]
    by_tolerance = Resolution(points, None, float(f"{survey.accuracy / _IN_TIME:.1g}"))
    if pilot.has_failed:
        return by_tolerance
    if lengths.size:
        # The equal steps whose errors add up to the same, if each of the pilot's erred alike.
        shortest = lengths.min()
        mean = np.sum(lengths / span * (shortest / lengths) ** pilot.order) ** (1 / pilot.order)
        steps = span / shortest * mean
        if steps > _UNEVEN * max(lengths.size, _FEWEST_STEPS / refinement):
            return by_tolerance
    else:
        steps, refinement = max(points), 1
    steps = max(steps * refinement, _FEWEST_STEPS)
    if every := survey.config["output"].get("every"):
        if not (frames := whole_ratio(span, min(every, span))):
            return by_tolerance
        return Resolution(points, frames * math.ceil(steps / frames))
    return Resolution(points, round_up(steps))


def _coefficients(survey: Experiment) -> Iterator[Array]:
    model = Model.of(survey)
    for name in model.known_functions:
        for time in np.linspace(survey.start, survey.end, 3):
            yield model.known_function(name)(survey.grid.coordinates(), time)[None]


def _larger(*choices: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(map(max, *choices))


def _points_for(
    survey: Experiment, frames: Iterable[Array], grid: Grid, accuracy: float
) -> tuple[int, ...]:
    """The nodes on which the scheme's derivative of all these values errs by little enough."""
    order, needed = survey.member.scheme.order, [float(_FEWEST_POINTS)] * grid.dimensions
    needed = [max(count, 4 * order) for count in needed]
    for values in frames:
        for number, axis in enumerate(grid.axes):
            lines = np.swapaxes(values, -1, -1 - number)
            spacing = _spacing_for(lines, order, accuracy / _IN_SPACE)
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
