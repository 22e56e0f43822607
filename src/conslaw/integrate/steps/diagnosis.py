"""Finding out why a run can go no further, and what would cure it.

A step that cannot be solved may simply be too long. But a shorter one would only hide an unstable
scheme or an under-resolved solution, so those are looked for first. A shorter step is advised only
after it has been tried, and has passed the place of the failure.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from conslaw.codegen.interface import BLOWN_UP, Ending
from conslaw.integrate.memory.fourier_solver import SWEEPS
from conslaw.integrate.memory.workspace import Workspace
from conslaw.integrate.resolution import ROUGH, has_roughened, roughness
from conslaw.integrate.steps.clock import Clock
from conslaw.integrate.steps.step_control import AdaptiveClock
from conslaw.problem.checks.stability import stability_doubt
from conslaw.problem.experiment import Experiment
from conslaw.scheme.analysis.stability import blind_mode

#: A sound step may need up to so many iterations.
_AMPLE_ITERATIONS = 30
#: The trial with shorter steps tries to pass so many of the run's own.
_TRIAL_SPAN = 4
#: It gives up after halving them so often, and is content after so many that succeed.
_TRIAL_HALVINGS, _TRIAL_STEPS = 12, 256
#: Steps that have shrunk to nothing are at the edge of a domain if so many more would cross it.
_LOOK_AHEAD = 64
#: A solution that grows this much while its steps shrink to nothing is blowing up.
_GROWTH = 4
#: An iteration that stalls with corrections this small has met rounding, magnified.
_STALLED = 1e-6


class _Trial(NamedTuple):
    """How far shorter steps came."""

    passed: bool
    time: float
    dt: float
    #: The largest magnitude in the solution there.
    size: float
    #: What the last step to fail had taken outside the domain of a function, or "".
    domain_failure: str


class Diagnosis:
    """Explains why the step after the `clock`'s time has failed, and leaves the state as it is."""

    def __init__(self, experiment: Experiment, space: Workspace, clock: Clock) -> None:
        self._experiment, self._space, self._clock = experiment, space, clock
        self._fields = space.fields()
        self._size = float(np.abs(self._fields).max())

    def message(self) -> str:
        """What went wrong and when, the likely cause, and its cure."""
        clock, space = self._clock, self._space
        if isinstance(clock, AdaptiveClock):
            event = f"the run stopped after step {clock.step}, at t = {clock.time:.10g}"
            return f"{event}. {self._unsound() or self._why_steps_collapsed(clock)}"
        limit = self._experiment.max_iterations * (SWEEPS if space.passes else 1)
        event = f"Newton's method did not converge in {limit} iteration{'' if limit == 1 else 's'}"
        if space.known.domain_failure():
            event = "the equations could not be solved"
        elif not np.abs(space.increment).max() + self._size < BLOWN_UP:
            event = "the solution blew up"
        place = f"step {clock.step + 1}, t = {clock.time + clock.dt:.10g}"
        event += f" at {place} (residual {space.last_residual[0]:.3g})"
        return f"{event}. {self._unsound() or self._why_unsolved()}"

    def _unsound(self) -> str:
        """An ill-posed PDE or an unstable scheme, about the initial data or the present ones."""
        experiment = self._experiment
        doubt = stability_doubt(experiment)
        if not doubt and not has_roughened(experiment, self._fields):
            now = replace(experiment, initial=self._fields, start=self._clock.time)
            doubt = stability_doubt(now)
            # Fast growth, frozen, makes any scheme look unstable.
            doubt = doubt if doubt and doubt[0] == "pde" else None
        return f"The likely cause: {doubt[1]}" if doubt else ""

    def _why_unsolved(self) -> str:
        experiment, method = self._experiment, self._space.method
        if method.tableau and method.tableau.is_explicit:
            return (
                f"The step may have passed the stability limit of {method.name}, which moves as "
                "the solution does. Reduce time.dt, or set time.method to radau."
            )
        if has_roughened(experiment, self._fields):
            return self._under_resolved()
        few_iterations = experiment.max_iterations < _AMPLE_ITERATIONS
        stalled = self._space.last_correction[0] < _STALLED
        if stalled and not (few_iterations or self._space.known.domain_failure()):
            # A growing mode makes steps of one length singular, and halving cures that at once.
            trial = self._try_shorter_steps(halvings=1)
            return self._too_long(trial) if trial.passed else self._singular()
        if few_iterations and self._passes_with_more_iterations():
            return "It converges with more of them. Raise solver.max_iterations, or leave it out."
        trial = self._try_shorter_steps()
        if trial.passed:
            return self._too_long(trial)
        if trial.domain_failure:
            return _left_domain(trial.domain_failure, trial.time)
        if trial.size > _GROWTH * self._size:
            return _blows_up(trial.time, trial.size)
        return self._singular()

    def _why_steps_collapsed(self, clock: AdaptiveClock) -> str:
        first_size = float(np.abs(self._experiment.initial).max())
        if has_roughened(self._experiment, self._fields):
            return (
                f"The grid has given out: the solution has narrowed to a few nodes, its largest "
                f"value has gone from {first_size:.3g} to {self._size:.3g}, and the steps are "
                f"{clock.shrinkage:.0f} times shorter than they were. It may be about to blow up "
                "or break. Choose a smaller grid.dx to follow it further."
            )
        if failure := self._domain_failure(clock.step):
            return _left_domain(failure, clock.time)
        if self._size > _GROWTH * first_size and clock.shrinkage > _GROWTH:
            return _blows_up(clock.time, self._size)
        if clock.unsolved and self._experiment.max_iterations < _AMPLE_ITERATIONS:
            return "No step could be solved. Raise solver.max_iterations, or leave it out."
        if clock.unsolved:
            return self._singular()
        return (
            "No step is short enough for time.tolerance: the data or the forcing may be singular "
            "here. Smooth them, raise the tolerance, or give time.dt in its place."
        )

    def _under_resolved(self) -> str:
        cure = "Choose a smaller grid.dx"
        if self._experiment.grid.boundaries:
            cure += ", in case a boundary has grown a thin layer"
        return (
            "Waves at the scale of the grid have grown, so the run was already under-resolved or "
            f"unstable, and shorter steps would only hide that. {cure}. If they then come no "
            "later, try another scheme; if it has them too, the solution may break or blow up."
        )

    def _too_long(self, trial: _Trial) -> str:
        cures = f"Reduce time.dt to {trial.dt:.3g} or less, or give time.tolerance in its place"
        if any(self._experiment.member.parameters.values()):
            cures += ", or move the free parameters towards 0"
        if roughness(self._experiment, self._fields) > ROUGH:
            cures += (
                ". The data are rough at the scale of the grid, so smooth them or refine it too"
            )
        return f"The step is too long: shorter ones pass this point. {cures}."

    def _singular(self) -> str:
        experiment = self._experiment
        cause = "The equations of a step are singular, or nearly so, and shorter steps do not help"
        grid = experiment.grid
        points = [axis.points + (not axis.boundaries and not axis.points % 2) for axis in grid.axes]
        if points != [axis.points for axis in grid.axes] and blind_mode(experiment.scheme):
            odd = points if grid.dimensions > 1 else points[0]
            return f"{cause}: the scheme cannot see the mode (-1)^m. Set grid.points to {odd}."
        return (
            f"{cause}. If the operator on the time derivative cannot be inverted, as in u_tx, add "
            "the term or the boundary condition that fixes the rest. Otherwise try a number of "
            "grid.points that differs by one, or another scheme."
        )

    def _passes_with_more_iterations(self) -> bool:
        space, clock = self._space, self._clock
        with space.trial_steps(clock.step):
            space.work.max_iterations = 2 * _AMPLE_ITERATIONS
            done = space.advance(clock.step, clock.edges(1))
            space.work.max_iterations = self._experiment.max_iterations
        return done == 1

    def _try_shorter_steps(self, halvings: int = _TRIAL_HALVINGS) -> _Trial:
        space, clock = self._space, self._clock
        time, step, dt = clock.time, clock.step, clock.dt
        end = min(time + _TRIAL_SPAN * dt, self._experiment.end)
        with space.trial_steps(step):
            for _ in range(halvings):
                dt /= 2
                space.set_step(dt)
                steps = min(max(round((end - time) / dt), 1), _TRIAL_STEPS)
                done = space.advance(step, clock.edges_from(time, 0, steps, dt))
                time, step = time + done * dt, step + done
                if passed := space.ending != Ending.FAILED:
                    break
            size = float(np.abs(space.state).max())
            return _Trial(passed, time, dt, size, self._domain_failure(step))

    def _domain_failure(self, step: int) -> str:
        space = self._space
        return space.known.domain_failure() or space.domain_failure_ahead(step, _LOOK_AHEAD)


def _left_domain(failure: str, time: float) -> str:
    return (
        f"Near t = {time:.6g}, {failure}. Shorter steps do not help. End the run before then, or "
        "change the data or the equation so that this cannot happen."
    )


def _blows_up(time: float, size: float) -> str:
    return (
        f"The solution itself blows up near t = {time:.6g}, where it passes {size:.3g} however "
        "short the steps. Set time.end before that."
    )
