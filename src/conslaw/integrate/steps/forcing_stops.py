"""Where one function of t needs steps to end: at its jumps and kinks, and inside its pulses."""

import warnings
from functools import partial

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning
from conslaw.problem import variation
from conslaw.problem.checks.plausibility import hidden_variation
from conslaw.problem.experiment import Experiment
from conslaw.problem.forcing import Forcing, forcings
from conslaw.problem.times import RunTimes, margin

#: With a fixed step, an interval that a pulse leaves unresolved gets this many steps, divided by
#: the order.
_STEPS_IN_A_PULSE = 96
#: A jump that passes more nodes than this in a fixed step is left to the steps' own samples.
_MOST_NODES_PASSED = 4
#: The most times, and the most places, at which a fast function is compared with its samples.
_MOST_TIMES, _MOST_PLACES = 4096, 16


class ForcingStops:
    """The stops for one forcing. It warns of any variation that the steps cannot follow.

    The `order` of the method in time decides how narrow a pulse one step can follow.
    """

    def __init__(self, forcing: Forcing, timing: RunTimes, order: int) -> None:
        self._forcing, self._timing, self._order = forcing, timing, order
        self._function = variation.FunctionOfTime(forcing.formula, forcing.places, timing)
        #: The times at which the steps must read it from one side.
        self.breakpoints = np.zeros(0)
        #: Other times at which they must end, each with the longest step that may pass them.
        self.marks: list[tuple[Array, float]] = []
        try:
            self._find()
        except variation.TooIntricateError:
            _warn(
                f"{forcing.name} has too many jumps or pulses for the steps to end on them, so the "
                "run may miss some. Run it in shorter parts, or replace it by its mean."
            )

    def _find(self) -> None:
        found = variation.breakpoints_of(self._function)
        moving = found.moving
        if self._timing.tolerance:
            for level in variation.unresolved(self._function, found):
                if not level.is_sustained:  # Step control sees sustained variation by itself.
                    self.marks.append((level.cut(2, self._timing.start), self._longest_step(level)))
        else:
            self._refine_fixed_steps(found)
            if len(np.unique(moving)) > _MOST_NODES_PASSED * self._timing.steps:
                moving = moving[:0]
        self.breakpoints = np.r_[found.common, moving]
        if self._forcing.has_rate:
            self.breakpoints = np.r_[self.breakpoints, found.kinks]
        else:  # At a kink its value is the same from both sides.
            self.marks.append((found.kinks, 0.0))

    def _longest_step(self, level: variation.Unresolved) -> float:
        """That which can follow a function that is resolved on the halves of these intervals."""
        return (1 + self._order / 4) * level.length / 2

    def _refine_fixed_steps(self, found: variation.Breakpoints) -> None:
        """Isolated pulses get shorter steps. Sustained variation needs the user to choose them."""
        start, dt = self._timing.start, self._timing.dt
        parts = 2 ** round(np.log2(_STEPS_IN_A_PULSE / self._order))
        all_places = np.broadcast(*self._forcing.places.values()).size
        marks, places = np.zeros(0), 1
        # A pulse that travels comes to each place at another time, so look at more places for as
        # long as they show more pulses.
        while True:
            places, known = 8 * places, len(marks)
            levels = variation.unresolved(self._function, found, places)
            narrow = [level for level in levels if self._longest_step(level) < dt]
            pulses = [level.cut(parts, start) for level in narrow if not level.is_sustained]
            marks = np.unique(np.concatenate([[], *pulses]))
            if len(marks) <= 1.5 * known or places >= all_places:
                break
        self.marks.append((marks, 0.0))
        if fast := [level for level in levels if level.is_sustained and level.length <= 2 * dt]:
            breakpoints = np.concatenate(found)
            slack = margin(breakpoints, self._timing)
            stops = np.r_[marks, breakpoints - slack, breakpoints + slack]
            self._warn_if_aliased(float(fast[-1].starts[0]), stops)

    def _warn_if_aliased(self, first: float, stops: Array) -> None:
        """Compare the function with its samples at the stages and stops, from this time on."""
        forcing, (start, end, dt) = self._forcing, self._timing[:3]
        spacing = dt / max(self._order // 2, 1)
        times = start + spacing * (np.floor((first - start) / spacing) + np.arange(_MOST_TIMES))
        times = times[times <= end + spacing / 2]
        times = np.unique(np.r_[times, stops[(times[0] < stops) & (stops < times[-1])]])
        coordinates = np.broadcast_arrays(*forcing.places.values())
        few = [c.ravel()[:: -(-c.size // _MOST_PLACES), None] for c in coordinates]
        function = partial(forcing.formula, dict(zip(forcing.places, few, strict=True)))
        if len(times) > 1 and (time := hidden_variation(function, times)) is not None:
            _warn(
                f"near t = {time:.4g}, {forcing.name} varies within a step by more than it does "
                "from step to step, so the run mistakes it for another function. Choose a smaller "
                "time.dt."
            )


def changes_abruptly(experiment: Experiment, axis: str, side: int) -> bool:
    """Whether a value at this end has a jump, a kink or a pulse, which samples of it might miss."""
    timing = RunTimes(experiment.start, experiment.end, experiment.dt, experiment.steps)
    for forcing in forcings(experiment):
        if forcing.end == (axis, side):
            function = variation.FunctionOfTime(forcing.formula, forcing.places, timing)
            found = variation.breakpoints_of(function)
            if any(map(len, found)) or variation.unresolved(function, found):
                return True
    return False


def _warn(problem: str) -> None:
    warnings.warn(f"time: {problem}", ConslawWarning, stacklevel=2)
