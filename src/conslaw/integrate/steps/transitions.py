"""What happens to a run at a breakpoint, and what that adds to each invariant.

An event replaces the fields at the end of the step that reaches it. The functions of t pass from
their left to their right values at the start of the next. If the solution must jump with them, the
scheme itself gives the jump, in a step of no length: so it meets the jump conditions that its laws
imply, as when (ρu)_t keeps ρu continuous. One such step is exact only for the laws that the method
keeps. Otherwise a coefficient that is differentiated by t makes its jump in many, like a ramp.
"""

import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ComputationError, ConslawWarning, InputError
from conslaw.integrate.memory.known_functions import Pair
from conslaw.integrate.memory.workspace import Workspace
from conslaw.integrate.steps.schedule import Breakpoint
from conslaw.problem.experiment import Experiment
from conslaw.problem.forcing import forcings

#: A step of no length is in fact this share of a whole one.
_NO_LENGTH = 2.0**-40
_HALVES = (0.0, 0.5, 1.0)
#: Two ways through a jump agree if they differ by this share of a field.
_ROUNDING = 1e-11
#: A change of the background by this share of the fields is worth a warning.
_VISIBLE = 1e-3
#: The shares of a coefficient's jump at which its steps end. They crowd at both ends, at one of
#: which a large jump has its greatest relative change.
_RAMP = np.sin(np.linspace(0, np.pi / 2, 65)) ** 2


class Gains(NamedTuple):
    """What a transition adds to the invariants."""

    #: [law]
    source: Array | float = 0.0
    #: [law, wall]: the amount that passes each boundary, in the direction of its axis.
    crossed: Array | float = 0.0


class Transitions:
    """Takes the state in `space` through breakpoints. A failure is a `ComputationError`."""

    def __init__(self, experiment: Experiment, space: Workspace) -> None:
        self._experiment, self._space = experiment, space
        self._model, self._dt = experiment.model, _NO_LENGTH * experiment.dt

    def apply_events(self, here: Breakpoint, step: int, time: float) -> tuple[Array, Array]:
        """The sum of each density afterwards, as `Workspace.invariants` has it; and its gain."""
        experiment, space = self._experiment, self._space
        fields = new = space.fields()
        for number in here.events:
            try:
                new = experiment.events[number].applied(self._model, experiment.grid, time, new)
                self._warn_if_background_left(fields, new, here)
                if space.ghosts:
                    new = space.ghosts.fitted(new, time)
            except InputError as error:
                raise ComputationError(f"the event at t = {time:.10g} failed: {error}") from None
        before = self._totals(here.before)
        space.jump(step, here.before, here.before, self._dt, new - fields)
        after = self._totals(here.before)
        return after, self._gain(before, after)

    def cross(self, here: Breakpoint, step: int, time: float) -> Gains:
        """Pass to the right side of a breakpoint. At the start, its events are still to come."""
        space, source = self._space, np.zeros(1)
        if step == 0:
            here = here._replace(before=time)
            if here.events:
                _, source = self.apply_events(here, step, time)
        if not here.is_impulsive:
            space.memory.forget()
            if space.has_sources:
                before, after = self._totals(here.before), self._totals(here.after)
                source = source + self._gain(before, after)
                space.hold_totals(after)
            return Gains(source)
        before = self._totals(here.before)
        edges, added = self._jump(here, step, time)
        gain = self._gain(before, np.array(space.totals[0]))
        if (flux := space.boundary_flux(edges, self._dt)) is None:
            return Gains(source + added)
        # A flux may hold the square of a rate, and then loses its digits in so short a step. The
        # change of the invariant has not, so the end that passed the most is given the rest of it.
        crossed = self._dt * flux[0]
        rest = gain - added - (crossed[:, 0::2] - crossed[:, 1::2]).sum(axis=1)
        walls = np.abs(crossed).argmax(axis=1)
        crossed[np.arange(len(rest)), walls] += (-1) ** walls * rest
        return Gains(source + added, crossed)

    def _warn_if_background_left(self, old: Array, new: Array, here: Breakpoint) -> None:
        """A sponge would undo what an event does to its background, and so send in waves."""
        grid = self._experiment.grid
        for sponge in grid.sponges:
            nodes = grid.coordinates()
            depth = sponge.depth(nodes[sponge.axis]) + np.zeros(grid.shape)
            before, after = (
                np.abs(fields - sponge.solution(nodes, time))[:, depth == depth.max()].max()
                for fields, time in ((old, here.before), (new, here.after))
            )
            if after > 10 * before + _VISIBLE * np.abs(new).max():
                warnings.warn(
                    "time.events: an event changes the background in a sponge, which pulls it back "
                    "and so sends in waves. Give the sponge's 'background' as formulas in t that "
                    "make the same jump.",
                    ConslawWarning,
                    stacklevel=2,
                )

    def _jump(self, here: Breakpoint, step: int, time: float) -> tuple[Array, Array]:
        """The edges of the last step through a jump, and what the sources added in all of them."""
        space, sides, added = self._space, (here.before, here.after), np.zeros(1)
        parts: Iterator[Array | None]
        if any(f.is_impulsive and not f.end for f in forcings(self._experiment)):
            ramp = _HALVES if self._is_exact(sides, step) else _RAMP
            parts = (space.ramp(step, sides, shares, self._dt) for shares in pairwise(ramp))
        else:
            parts = iter([space.jump(step, *sides, self._dt)])
        for edges in parts:
            if edges is None:
                raise ComputationError(
                    f"step {step + 1} could not carry the solution across the jump at t = "
                    f"{time:.10g}. Make that jump smaller, or replace it by a steep ramp such as "
                    "tanh."
                )
            added = added + self._experiment.grid.cell_volume * space.sources[0]
        assert edges is not None
        return edges, added

    def _is_exact(self, sides: Pair, step: int) -> bool:
        """Whether one step and two through the jump agree, as they do if a kept law fixes it."""
        space, results = self._space, []
        for ramp in ((0, 1), _HALVES):
            with space.trial_steps(step):
                if any(space.ramp(step, sides, part, self._dt) is None for part in pairwise(ramp)):
                    return False
                results.append(space.fields().reshape(len(space.state), -1))
        one, two = results
        return bool((np.abs(one - two).max(axis=1) <= _ROUNDING * np.abs(two).max(axis=1)).all())

    def _totals(self, time: float) -> Array:
        return self._space.invariants(np.array([time, time + self._experiment.dt]))

    def _gain(self, before: Array, after: Array) -> Array:
        return np.asarray(self._experiment.grid.cell_volume * (after - before).sum(axis=-1))
