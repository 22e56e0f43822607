"""The memory of a run, laid out for the compiled loop, and the calls that step it."""

from collections.abc import Sequence

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import HISTORY, SOLVERS, Ending, Links, Reals, Work
from conslaw.codegen.kernel_code import kernel_code
from conslaw.codegen.program import link_program
from conslaw.errors import InputError
from conslaw.integrate import composition
from conslaw.integrate.blind_modes import check_periodic_grid, divisors
from conslaw.integrate.boundaries.alignment import aligning_shift, lean
from conslaw.integrate.boundaries.flux import WallFlux, end_weights, stand_in_reach
from conslaw.integrate.boundaries.ghost_tables import GhostTables
from conslaw.integrate.known_functions import KnownFunctions
from conslaw.integrate.layout import Layout, aligned_zeros, links
from conslaw.integrate.precision import fastest_solver
from conslaw.problem.experiment import Experiment
from conslaw.problem.soundness import symbol_values

#: The most steps in one call of the compiled loop.
BATCH = 512


class Workspace:
    """The arrays of one run. It knows nothing of time but what each call tells it."""

    def __init__(self, experiment: Experiment, traced: Sequence[int] = ()) -> None:
        member, grid = experiment.member, experiment.grid
        _check_divisors(experiment)
        self.fractions = composition.substep_fractions(experiment)
        self.shift = shift = aligning_shift(experiment)
        self.kernels = kernel_code(member, shift)
        self.program = link_program(self.kernels)
        self.layout = layout = _layout(experiment, self.kernels.reach)
        self.walls = GhostTables(
            experiment,
            layout,
            self.kernels.shape,
            lean(member.scheme.centre + shift),
            self.kernels.planes,
        )
        symbols = _symbols(experiment, self.fractions)
        self.flux = (
            WallFlux(member, shift, self.kernels.preserved, symbols, layout)
            if grid.boundaries
            else None
        )
        probes = self._probes(traced)
        tables = self.walls.tables()
        weight, enforced = np.ones((2, grid.points))
        if grid.boundaries:
            weight[[0, -1]], enforced[[0, -1]] = end_weights(member.scheme.centre + shift), 0

        fields, laws = len(member.scheme.pde.fields), len(member.scheme.pde.laws)
        block, substeps = self.kernels.planes, len(self.fractions)
        # The walls' probes read every plane of the block, also from the state.
        self.state = aligned_zeros(block, layout.size)[:fields]
        self.carry = aligned_zeros(fields, layout.size)
        self.history = aligned_zeros(HISTORY, block, layout.size)
        self.increment = aligned_zeros(block, layout.size)
        self.orders = np.ones(substeps, dtype=np.int64)
        self.local = np.full(laws, np.nan)
        self.totals = np.zeros((BATCH, laws, 2))
        self.sources = np.zeros((BATCH, laws))
        self._times = np.zeros(BATCH * substeps + 2)
        self._ending = np.zeros(1, dtype=np.int64)
        self._jumps = layout.jump_links(grid.jumps)
        self.recorded = np.zeros((BATCH, substeps, 3, probes.count))
        self._forcing = np.zeros((BATCH, substeps, tables["ghosts"].count))
        self.last_residual = np.zeros(1)
        self._scale = np.zeros(fields)
        self.known = KnownFunctions(experiment, layout, self.kernels)
        self.work = Work(
            known=self.known.address,
            band=layout.band(self.kernels.shape),
            fields=fields,
            planes=block,
            laws=laws,
            jumps=self._jumps,
            times=self._times,
            sources=self.sources,
            ending=self._ending,
            weight=layout.plane(weight),
            enforced=layout.plane(enforced),
            state=self.state,
            carry=self.carry,
            backup=aligned_zeros(2 * fields, layout.size),
            scale=self._scale,
            history=self.history,
            increment=self.increment,
            residual=aligned_zeros(block, layout.size),
            substeps=substeps,
            symbol_count=len(symbols),
            symbols=np.stack(list(symbols.values()), axis=1),
            extrapolation=composition.extrapolation_weights(self.fractions),
            orders=self.orders,
            tolerance=experiment.tolerance,
            max_iterations=experiment.max_iterations,
            halos=layout.halo_links(block),
            probes=probes,
            forcing=self._forcing,
            recorded=self.recorded,
            totals=self.totals,
            local=self.local,
            last_residual=self.last_residual,
            **tables,
        )
        self.set_state(self.walls.with_ghosts(experiment.initial))
        self.work.solver = SOLVERS.index(
            fastest_solver(self.program, self.kernels.shape, self.work, layout)
        )

    def set_state(self, values: Array) -> None:
        """`values` covers all of the layout's nodes."""
        self.state[:] = self.layout.scatter(values)
        slots, jumps = self.state.reshape(-1), self._jumps.entries
        slots[jumps["target"]] = slots[jumps["source"]] + jumps["weight"]
        self._scale[:] = np.abs(values).max(axis=1)

    def advance(self, first: int, times: Array, increment: Array | None = None) -> int:
        """Take up to `BATCH` steps, or one with a given increment; return how many succeeded.

        `times` holds the edges of their substeps, and of one more.
        """
        steps = (len(times) - 2) // len(self.fractions)
        self._times[: len(times)] = times
        if self.flux:
            forcing = self.walls.forcing(times[:-1])
            self._forcing[:steps] = forcing.reshape(self._forcing[:steps].shape)
        if increment is not None:
            padded = np.zeros((len(increment), len(self.layout.nodes)))
            padded[:, self.layout.real] = increment
            self.increment[:] = self.layout.scatter(padded)
        completed = self.program["advance"](self.work, first, steps, increment is not None)
        self.known.raise_pending()
        return completed

    @property
    def ending(self) -> Ending:
        """Why the last `advance` returned."""
        return Ending(self._ending[0])

    def invariants(self, times: Array) -> Array:
        """[law]: ΣG in the state, as the sum of two doubles; `times` are the next two edges."""
        work = self.work
        self.program["measure"](work, times.ctypes.data_as(Reals), work.increment, work.totals)
        return np.array(self.totals[0])

    def _probes(self, traced: Sequence[int]) -> Links:
        """What the boundary fluxes need, and then the traced nodes in each plane."""
        layout = self.layout
        slots = list(self.flux.probes().entries["source"]) if self.flux else []
        #: The parts of `recorded`, along its last axis.
        self.boundary_probes, self.traced_probes = slice(len(slots)), slice(len(slots), None)
        for plane in range(self.kernels.planes):
            for node in traced:
                slots.append(layout.slot(plane, node if self.flux else node % layout.points))
        return links((0, slot, 0.0) for slot in slots)


def _check_divisors(experiment: Experiment) -> None:
    scheme = experiment.member.scheme
    zeros = {name for name, value in symbol_values(experiment).items() if value == 0}
    if zeros and (names := sorted(zeros & divisors(scheme))):
        raise InputError(
            f"scheme: {scheme.name} divides by {names[0]}, which is 0. Give it another value."
        )


def _layout(experiment: Experiment, reach: int) -> Layout:
    scheme, grid = experiment.member.scheme, experiment.grid
    if not grid.boundaries:
        check_periodic_grid(scheme, grid.points)
        return Layout(grid.points, reach, periodic=True)
    fewest = max(2 * reach + 6, stand_in_reach(scheme.pde) + 1)
    if grid.points < fewest:
        raise InputError(
            f"grid: between walls {scheme.name} needs at least {fewest} nodes, and this grid has "
            f"{grid.points}. Refine it."
        )
    return Layout(grid.points, reach + 1, periodic=False)  # A flux reaches one node further.


def _symbols(experiment: Experiment, fractions: Array) -> dict[str, Array]:
    """Each symbol's value in each substep. dmax stays that of the whole step, so that the
    parameters that it scales, and with them the densities, do not change between substeps.
    """
    values = symbol_values(experiment)
    fixed = {name: np.full(len(fractions), value) for name, value in values.items()}
    return fixed | {"dt": experiment.dt * fractions}
