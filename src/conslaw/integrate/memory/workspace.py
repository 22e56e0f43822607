"""The memory of a run, laid out for the compiled loop, and the calls that step it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import (
    Ending,
    Links,
    Projection,
    Real,
    Reals,
    Work,
)
from conslaw.errors import InputError
from conslaw.integrate.memory.arrangement import Arrangement
from conslaw.integrate.memory.callback import calling_back
from conslaw.integrate.memory.known_functions import Pair
from conslaw.integrate.memory.layout import Layout, aligned_zeros, links
from conslaw.integrate.memory.observation import Observation, StepObserver
from conslaw.integrate.memory.substeps import SubstepMemory
from conslaw.integrate.memory.totals import Totals, check_totals
from conslaw.problem.experiment import Experiment
from conslaw.solvers.program import Program

if TYPE_CHECKING:  # These are imported only by the runs that need them.
    from conslaw.integrate.memory.stages import StageMemory

#: The most steps in one call of the compiled loop.
BATCH = 512
#: Past steps are no guide to one that is more than so many times as long.
_MOST_EXTRAPOLATED = 16


class Workspace(Arrangement):
    """The arrays of one run. It knows nothing of time but what each call tells it.

    The values at the `traced` nodes are recorded in every substep.
    """

    def __init__(
        self, experiment: Experiment, traced: Sequence[int] = (), closure: Array | None = None
    ) -> None:
        member, grid = experiment.member, experiment.grid
        if member.totals:
            check_totals(experiment)
        super().__init__(experiment, closure)
        self.fractions = self.method.fractions
        self._callbacks = [self.known.callback] if self.known.callback else []
        kernels, layout, symbols = self.kernels, self.layout, experiment.scheme_symbols
        #: The length of the steps that the symbols and the history are set for.
        self.dt = experiment.dt
        values = np.array([symbols[name] for name in kernels.symbols])
        #: [substep, symbol]. Only dt ever changes. dmax stays that of the experiment's step, so the
        #: parameters that it scales, and with them the densities, are the same in every step.
        self._symbols = np.tile(values, (len(self.fractions), 1))
        self.work = Work(
            known=self.known.memory,
            layout=layout.planes(),
            substeps=len(self.fractions),
            symbol_count=len(kernels.symbols),
            dt_symbol=kernels.symbols.index("dt"),
            symbols=self._symbols,
            tolerance=experiment.tolerance,
            max_iterations=experiment.max_iterations,
            probes=self._probes(traced),
            weight=layout.plane(self.weights[0]),
            enforced=layout.plane(self.weights[1]),
            halos=layout.halo_links(),
            **self.tables,
        )
        self._set_symbols(self.dt)
        self._add_solution(len(experiment.initial))
        self._add_records(len(member.scheme.pde.laws), len(grid.walls))
        self.memory = self._method_memory(experiment)
        self._shape = experiment.initial.shape
        initial = experiment.initial.reshape(len(self.state), -1)
        self.set_state(self.ghosts.with_ghosts(initial) if self.ghosts else initial)
        self._check_domains(experiment.start)
        self.memory.start()
        self._kept: Totals | None = None
        if kernels.projected:
            self._kept = Totals(experiment, layout, self.work, len(kernels.projected))
            self.hold_totals(self.invariants(experiment.start + np.array([0, self.dt])))

    @property
    def program(self) -> Program:
        """The compiled functions."""
        return self.memory.program

    @property
    def degree(self) -> int:
        """That of the path through a step or substep, which has so many unknowns for each field."""
        return len(self.increment) // len(self.state)

    @property
    def has_sources(self) -> bool:
        """Whether any law has a source, whether or not the scheme keeps its balance."""
        return "sources" in self.kernels.hooks

    @property
    def ending(self) -> Ending:
        """Why the last `advance` returned."""
        return Ending(self._ending[0])

    def fields(self, planes: Array | None = None) -> Array:
        """A copy of the solution or of the first of these planes, shaped (fields, *grid.shape)."""
        planes = self.state if planes is None else planes[: len(self.state)]
        return self.layout.gather(planes, self.layout.real).reshape(self._shape)

    def keep_defects(self) -> Array:
        """Planes, one for each law, that the steps from now on fill with its local residual."""
        defects = aligned_zeros(len(self.local), self.layout.size)
        self.work.update(keeps_defects=1, defects=defects)
        return defects

    def set_state(self, values: Array) -> None:
        """`values` covers all of the layout's nodes."""
        self.state[:] = self.layout.scatter(values)
        self._call("apply_jumps", self.work.state)
        self._scale[:] = np.abs(self.state).max(axis=1)

    def set_step(self, dt: float) -> None:
        """Take steps of length `dt` from here on."""
        if dt == self.dt:
            return
        if dt > _MOST_EXTRAPOLATED * self.dt:
            self.memory.forget()
        else:
            self.memory.change_step(dt / self.dt)
        self._set_symbols(dt)

    def advance(self, first: int, times: Array, increment: Array | None = None) -> int:
        """Take up to `BATCH` steps after the `first` so many, and return how many succeeded.

        `times` are the edges of their substeps, and of one more. With an `increment`, one step
        takes that as it is, without solving for it.
        """
        steps = (len(times) - 2) // len(self.fractions)
        self._times[: len(times)] = times
        if self.ghosts:
            forcing = self.ghosts.forcing(times[:-1])
            self._forcing[:steps] = forcing.reshape(self._forcing[:steps].shape)
        if increment is not None:
            self.increment[:] = 0
            for plane, values in zip(self.increment, increment, strict=False):
                plane[:] = self.layout.plane(values)
        with self.passes.assisted(self.program["assist"]) if self.passes else nullcontext():
            completed = self._call("advance", first, steps, increment is not None)
        if self._kept:
            self._kept.warn_if_missed()
        return completed

    def jump(
        self, step: int, before: float, after: float, dt: float, increment: Array | None = None
    ) -> Array | None:
        """Take an unobserved step of negligible length `dt`; return its edges, or None on failure.

        The functions of t go from their values at one time to those at the other.
        """
        edges, usual = np.r_[before, np.full(len(self.fractions) + 1, after)], self.dt
        self.work.most_activity = self.work.least_activity = 0.0
        self.memory.forget()
        self._set_symbols(dt)
        with self.unobserved():
            done = self.advance(step, edges, increment)
        self.hold_totals(self.totals[0])
        self.memory.forget()
        self._set_symbols(usual)
        return edges[:-1] if done else None

    def ramp(self, step: int, sides: Pair, shares: Pair, dt: float) -> Array | None:
        """As `jump`, for the part of the coefficients' jump between these two `shares` of it.

        The values at the boundaries make their whole jump in the part that ends at 1.
        """
        is_last, substeps = shares[1] == 1, self.work.substeps
        edges = sides if is_last else (sides[0], sides[0])
        self.known.hold_between(edges, dt * self.fractions[0], sides, shares)
        # Further substeps would read the functions afresh, which is right only after the jump.
        self.work.substeps = substeps if is_last else 1
        try:
            return self.jump(step, *edges, dt)
        finally:
            self.work.substeps = substeps

    def hold_totals(self, totals: Array) -> None:
        """Have any projection keep these `invariants` from here on, but for what sources add."""
        if self._kept:
            self._kept.targets[:] = totals

    def project(self, times: Array) -> None:
        """Apply any projection after an `unobserved` step; `times` are the next two edges."""
        if self._kept:
            work = self.work
            self._call("project", times.ctypes.data_as(Reals), work.totals, work.sources)
            self._kept.warn_if_missed()

    def boundary_flux(self, edges: Array, dt: float) -> Array | None:
        """[step, law, wall]: the mean fluxes in the steps just taken; None if there are no ends."""
        steps = (len(edges) - 1) // len(self.fractions)
        if not self.flux:
            return self._fluxes[:steps].copy() if self.ghosts else None
        recorded = self.recorded[:steps]
        return self.flux(recorded[..., self.boundary_probes], self.fractions, edges, dt)

    def invariants(self, times: Array) -> Array:
        """[law]: ΣG in the state, as the sum of two doubles; `times` are the next two edges."""
        work = self.work
        self._call("measure", times.ctypes.data_as(Reals), work.increment, work.totals)
        return np.array(self.totals[0])

    def domain_failure_ahead(self, step: int, steps: int) -> str:
        """Which function's domain the fields would leave in so many more `steps` like the last.

        Near the edge of a domain the equations may have no solution, on either side of it.
        """
        self.increment[:] = 0
        self.increment[: len(self.state)] = (
            steps * self.memory.last_increment(step)[: len(self.state)]
        )
        self._call("outside_domain", self.work.symbols, self.work.history)
        return self.known.domain_failure()

    def attach(self, observer: StepObserver, inside: bool) -> None:
        """Have it called after each step, and if asked at some points `inside` the step."""
        self.observation.attach(observer, self.layout, inside)
        self._callbacks += [observer.callback] if observer.callback else []

    def observe(self, step: int, time: float) -> bool:
        """Fill the observer's first row from the state, and return whether that ends the run."""
        return bool(self._call("observe", step, Real(time), self.work.observed))

    @contextmanager
    def unobserved(self) -> Iterator[None]:
        """Hide from the observer, and from any projection, the steps that may yet be undone."""
        projection = self._kept.memory if self._kept else Projection()
        function, is_on = self.work.observer, projection.is_on
        self.work.observer = projection.is_on = 0
        try:
            yield
        finally:
            self.work.observer, projection.is_on = function, is_on

    @contextmanager
    def trial_steps(self, step: int) -> Iterator[None]:
        """Undo whatever steps are taken in the block, which begins after `step` of them."""
        snapshot, dt = self.snapshot(step), self.dt
        try:
            with self.unobserved():
                yield
        finally:
            self.restore(snapshot, step, dt)

    def snapshot(self, step: int) -> dict[str, Array]:
        """All that `restore` needs after so many steps, in the order of the nodes."""
        return {
            "state": self.layout.gather(self.state),
            "carry": self.layout.gather(self.carry),
            "local_residual": self.local.copy(),
            **self.memory.snapshot(step),
            **({"closure": self.closure} if self.closure.any() else {}),
            **(self._kept.snapshot() if self._kept else {}),
        }

    def restore(
        self, snapshot: Mapping[str, Array], step: int, dt: float, factors: bool = True
    ) -> None:
        """Go on from a `snapshot`, taken after so many steps and with steps of length `dt`.

        Without its `factors`, the next step may differ in its last digits.
        """
        self._set_symbols(dt)
        self.set_state(snapshot["state"])
        self.carry[:] = self.layout.scatter(snapshot["carry"])
        self.local[:] = snapshot["local_residual"]
        if self._kept:
            self._kept.restore(snapshot)
        self.memory.restore(snapshot, step, factors)

    def _call(self, name: str, *arguments: Any) -> int:
        """Call a compiled function of the `Work`."""
        with calling_back(self._callbacks) if self._callbacks else nullcontext():
            return self.program[name](self.work, *arguments)

    def _method_memory(self, experiment: Experiment) -> "StageMemory | SubstepMemory":
        """What the method keeps from step to step, with the solver that suits the layout."""
        kernels, layout, work = self.kernels, self.layout, self.work
        if not self.method.tableau:
            assert isinstance(layout, Layout)
            return SubstepMemory(kernels, layout, work, self.fractions)
        from conslaw.integrate.memory import band_solver, fourier_solver
        from conslaw.integrate.memory.stages import StageMemory

        if isinstance(layout, Layout):
            solver = band_solver.BandSolver(kernels, layout, work, experiment.pde)
            return StageMemory(layout, work, solver)
        assert self.passes
        by_transforms = fourier_solver.FourierSolver(kernels, self.passes, work, experiment.pde)
        return StageMemory(layout, work, by_transforms)

    def _set_symbols(self, dt: float) -> None:
        self.dt = dt
        self._symbols[:, self.work.dt_symbol] = dt * self.fractions

    def _check_domains(self, start: float) -> None:
        work = self.work
        self._times[:2] = start, start + self.dt * self.fractions[0]
        self._call("prepare", work.symbols, work.times)
        if self._call("outside_domain", work.symbols, work.history):
            raise InputError(
                f"{self.known.domain_failure()}. Change the initial data.", key="initial"
            )

    def _add_solution(self, fields: int) -> None:
        planes, size = self.kernels.planes, self.layout.size
        # The probes read every plane of the unknowns, also from the state.
        self.state = aligned_zeros(planes, size)[:fields]
        self.carry = aligned_zeros(fields, size)
        self.increment = aligned_zeros(planes, size)
        self._scale = np.zeros(fields)
        self.work.update(
            fields=fields,
            planes=planes,
            state=self.state,
            carry=self.carry,
            backup=aligned_zeros(2 * fields, size),
            scale=self._scale,
            increment=self.increment,
            residual=aligned_zeros(planes, size),
        )

    def _add_records(self, laws: int, walls: int) -> None:
        work, substeps = self.work, len(self.fractions)
        self.local = np.full(laws, np.nan)
        self.totals = np.zeros((BATCH, laws, 2))
        self.observation = Observation(work, BATCH)
        self.sources, self._fluxes = np.zeros((BATCH, laws)), np.zeros((BATCH, laws, walls))
        self.recorded = np.zeros((BATCH, substeps, 3, work.probes.count))
        self.last_residual, self.last_correction, self.activity = np.zeros((3, 1))
        self._forcing = np.zeros((BATCH, substeps, work.ghosts.count))
        self._times = np.zeros(BATCH * substeps + 2)
        self._ending = np.zeros(1, dtype=np.int64)
        work.update(
            laws=laws,
            local=self.local,
            totals=self.totals,
            sources=self.sources,
            flux_count=laws * walls,
            fluxes=self._fluxes,
            recorded=self.recorded,
            last_residual=self.last_residual,
            last_correction=self.last_correction,
            activity=self.activity,
            forcing=self._forcing,
            times=self._times,
            ending=self._ending,
        )

    def _probes(self, traced: Sequence[int]) -> Links:
        """What the boundary fluxes need, and then the traced nodes in each plane."""
        layout = self.layout
        slots = list(self.flux.probes().entries["source"]) if self.flux else []
        #: The parts of `recorded`, along its last axis.
        self.boundary_probes, self.traced_probes = slice(len(slots)), slice(len(slots), None)
        for plane in range(self.kernels.planes):
            for node in traced:
                slots.append(layout.slot(plane, node if self.flux else node % len(layout.nodes)))
        return links((0, slot, 0.0) for slot in slots)
