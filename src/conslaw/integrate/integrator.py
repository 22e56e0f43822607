"""Advancing an experiment, and keeping the account of its invariants."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import BLOWN_UP
from conslaw.errors import ComputationError, InputError
from conslaw.integrate.workspace import BATCH, Workspace
from conslaw.problem.experiment import Experiment
from conslaw.scheme.catalogue import find_scheme
from conslaw.scheme.members import choose_member

#: A step that needs more iterations than this is too long.
_AMPLE_ITERATIONS = 20


class Record(NamedTuple):
    """One row for each step taken, and one column for each law."""

    invariant: Array
    #: The invariant's change since the start, less what has crossed the walls.
    invariant_error: Array
    #: The mean flux through the left and the right wall, along a last axis; None on a ring.
    wall_flux: Array | None
    #: Why the rows stop short, if they do. The state is then that of the last row.
    failure: str | None = None


class Integrator:
    """The numbers do not depend on how the steps are split among calls, or across a snapshot."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._space = experiment, Workspace(experiment)
        self.laws = tuple(experiment.member.scheme.pde.laws)
        self.preserved = self._space.program.preserved
        self.step = 0
        self._baseline = self._space.invariants()
        self._crossed = np.zeros(len(self.laws), dtype=np.longdouble)
        self._first_increment: Array | None = None
        if experiment.member.scheme.levels[0] < 0:
            self._prepare_first_step()

    def initial_record(self) -> Record:
        invariant = self._experiment.grid.dx * self._baseline.sum(axis=1)[None]
        flux = np.zeros((*invariant.shape, 2)) if self._space.flux else None
        return Record(invariant, np.zeros_like(invariant), flux)

    def advance(self, steps: int) -> Record:
        last = self.step + steps
        records = [self._advance_batch(min(steps, BATCH))]
        while self.step < last and not records[-1].failure:
            records.append(self._advance_batch(min(last - self.step, BATCH)))
        if len(records) == 1:
            return records[0]
        invariant, error, flux, failures = zip(*records, strict=True)
        wall_flux = np.concatenate(flux) if self._space.flux else None
        return Record(np.concatenate(invariant), np.concatenate(error), wall_flux, failures[-1])

    def fields(self) -> Array:
        """A copy of the solution, shaped (fields, points)."""
        return self._space.layout.gather(self._space.state, self._space.layout.real)

    def local_residual(self) -> Array:
        """For each law, max |Dm F + Dn G| in the last (sub)step; NaN where there is none."""
        return self._space.local.copy()

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs, in the order of the nodes rather than that of the lanes."""
        space, gather = self._space, self._space.layout.gather
        crossed = self._crossed.astype(np.float64)
        return {
            "step": np.array([float(self.step)]),
            "state": gather(space.state),
            "carry": gather(space.carry),
            "history": np.roll(gather(space.history), -self._substeps_taken(), axis=0),
            "orders": space.orders.astype(np.float64),
            "baseline": self._baseline.copy(),
            "crossed": np.stack([crossed, (self._crossed - crossed).astype(np.float64)]),
            "local_residual": space.local.copy(),
        }

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        space, scatter = self._space, self._space.layout.scatter
        self.step = int(snapshot["step"][0])
        space.set_state(snapshot["state"])
        space.carry[:] = scatter(snapshot["carry"])
        space.history[:] = np.roll(scatter(snapshot["history"]), self._substeps_taken(), axis=0)
        space.orders[:] = np.clip(snapshot["orders"], 1, len(space.history))
        space.local[:] = snapshot["local_residual"]
        self._baseline = np.array(snapshot["baseline"])
        self._crossed = snapshot["crossed"].astype(np.longdouble).sum(axis=0)

    def _substeps_taken(self) -> int:
        return self.step * len(self._space.fractions)

    def _advance_batch(self, steps: int) -> Record:
        space, first = self._space, self.step
        given = self._first_increment if first == 0 and steps else None
        steps = steps if given is None else 1
        done = space.advance(first, steps, given)
        failure = None if done == steps else self._describe_failure(first + done + 1)
        self.step += done
        if failure and done:
            space.local[:] = np.nan  # It is taken only on the last step that was asked for.

        totals, dx = space.totals[:done], self._experiment.grid.dx
        change = totals - self._baseline
        invariant, error = dx * (totals[..., 0] + totals[..., 1]), change[..., 0] + change[..., 1]
        if not space.flux:
            return Record(invariant, dx * error, None, failure)
        flux = space.flux(space.recorded[:done], space.fractions)
        if given is not None:
            flux[:, np.isin(self.laws, self.preserved)] = 0
        inflow = self._experiment.dt * (flux[..., 0] - flux[..., 1])
        crossed = np.cumsum(np.vstack([self._crossed, inflow]), axis=0)
        self._crossed = crossed[-1]
        balance = (dx * error - crossed[1:]).astype(np.float64)
        return Record(invariant, balance, flux.astype(np.float64), failure)

    def _describe_failure(self, step: int) -> str:
        experiment, residual = self._experiment, self._space.last_residual[0]
        size = np.abs(self._space.increment).max() + np.abs(self._space.state).max()
        cause, cures = "the solution blew up", ["Reduce time.dt"]
        if size < BLOWN_UP:
            limit = experiment.max_iterations
            cause = f"Newton's method did not converge in {limit} iteration{'s' * (limit != 1)}"
            cures += ["raise solver.max_iterations"] * (limit < _AMPLE_ITERATIONS)
        cures += ["move the free parameters towards 0"] * any(experiment.member.parameters.values())
        cures += ["refine the grid in case a wall has grown a thin layer"] * bool(self._space.flux)
        return (
            f"{cause} at step {step}, t = {step * experiment.dt:.10g} (residual {residual:.3g}). "
            f"{', or '.join(cures)}."
        )

    def _prepare_first_step(self) -> None:
        """A two-step scheme's laws start to hold after its first step, which comes from elsewhere.

        So that step sets the baselines of the preserved laws, whose densities span two levels.
        """
        start = self.snapshot()
        self._first_increment = _second_level(self._experiment) - self.fields()
        self.advance(1)
        preserved = np.isin(self.laws, self.preserved)
        start["baseline"][preserved] = self._space.totals[0, preserved]
        self.restore(start)


def _second_level(experiment: Experiment) -> Array:
    """The solution at t = dt: the exact one where that is known, else one step of the starter."""
    scheme, exact = experiment.member.scheme, experiment.exact
    if exact and np.allclose(exact(0.0), experiment.initial, rtol=1e-9, atol=1e-12):
        return exact(experiment.dt)
    starter = find_scheme(scheme.starter, scheme.pde) if scheme.starter else None
    if starter is None or starter.levels != (0, 1) or starter.semidiscrete:
        raise InputError(
            f"scheme: {scheme.name} is a two-step scheme, so its first step must come from "
            "elsewhere. Give `exact`, or name a one-step scheme of the catalogue as the file's "
            "`starter`."
        )
    stepper = Integrator(replace(experiment, member=choose_member(starter)))
    if failure := stepper.advance(1).failure:
        raise ComputationError(f"in the first step, by {starter.name}: {failure}")
    return stepper.fields()
