"""A run's kernels, where its nodes lie in memory, and how its boundaries are closed.

These are decided together: the closures widen the kernels' band, and the kernels' reach the halos.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.kernels.kernel_code import kernel_code
from conslaw.errors import InputError
from conslaw.grid.boundaries import SIDES
from conslaw.integrate.boundaries.alignment import aligning_shift
from conslaw.integrate.memory.known_functions import KnownFunctions
from conslaw.integrate.memory.layout import Box, Layout, Slots, links
from conslaw.integrate.methods.choice import choose_method
from conslaw.problem.checks.singularity import check_divisors, check_periodic_grid
from conslaw.problem.experiment import Experiment

if TYPE_CHECKING:  # These are imported only by the runs that need them.
    from conslaw.integrate.boundaries.box_walls import BoxWalls
    from conslaw.integrate.boundaries.flux import BoundaryFlux
    from conslaw.integrate.boundaries.ghost_tables import GhostTables
    from conslaw.integrate.memory.passes import Passes


class Arrangement:
    """All of a `Workspace` that stays the same throughout a run.

    A resumed run gives its earlier `closure`, since its boundaries must be closed as they were.
    """

    def __init__(self, experiment: Experiment, closure: Array | None = None) -> None:
        member, grid = experiment.member, experiment.grid
        check_divisors(member.scheme, experiment.scheme_symbols)
        self.method = choose_method(experiment)
        #: By how many nodes the scheme's formulas are moved.
        self.shift = 0 if member.scheme.keeps_operators else aligning_shift(experiment)
        #: How the boundaries are closed; all zero for plain reflections, and on a periodic grid.
        self.closure = np.zeros((len(SIDES), 3))
        self.ghosts: GhostTables | BoxWalls | None = None
        self.flux: BoundaryFlux | None = None
        self.passes: Passes | None = None
        #: Each node's share in an invariant, and whether the equations hold there.
        self.weights: Any = np.ones((2, grid.points))
        if member.scheme.keeps_operators:
            #: The entries of `Work` that follow from all this.
            self.tables = self._lay_out_box(experiment, closure)
        elif grid.boundaries:
            self.tables = self._lay_out_interval(experiment, closure)
        else:
            self.tables = self._lay_out_period(experiment)

    def _lay_out_box(self, experiment: Experiment, closure: Array | None) -> dict[str, Any]:
        """The same as `_lay_out_period`, for a scheme that keeps its operators."""
        from conslaw.integrate.boundaries import box_walls, selection
        from conslaw.integrate.memory.passes import Passes

        if experiment.grid.jumps:
            raise InputError(
                "a field that jumps over the period needs a local scheme in one dimension. Use "
                "central differences, or add a second kink that takes the field back.",
                key="grid.jumps",
            )
        closures = box_walls.close_walls(experiment, closure)
        walled = tuple(experiment.grid.axes[number].name for number in closures)
        rows = box_walls.rows_on_axes(experiment, closures)
        member = replace(experiment.member, walled_axes=walled, rows=rows)
        self.kernels = kernels = kernel_code(member, 0, self.method.tableau)
        assert kernels.passes
        box, walls = Box(experiment.grid, kernels.passes.halo), None
        if closures:
            self.closure = np.vstack([selection.description(ends) for ends in closures.values()])
            walls = box_walls.BoxWalls(experiment, box, closures, kernels.planes, self.method)
            self.ghosts, self.weights = walls, walls.weights()
        self.layout: Slots = box
        self.known = KnownFunctions(experiment, box, kernels)
        self.passes = Passes(experiment, box, kernels, walls)
        return {"passes": self.passes.memory, **(walls.tables() if walls else {})}

    def _lay_out_period(self, experiment: Experiment) -> dict[str, Any]:
        """Compile the kernels for a periodic grid, and return the tables that `Work` needs."""
        self.kernels = kernel_code(experiment.member, self.shift, self.method.tableau)
        check_periodic_grid(experiment.scheme, experiment.grid.points)
        self.layout = layout = Layout(experiment.grid.points, self.kernels.reach, periodic=True)
        self.known = KnownFunctions(experiment, layout, self.kernels)
        fixed = links((slot, 0, 0.0) for slot in layout.padding(self.kernels.planes))
        return layout.entries(self.kernels.shape, experiment.grid.jumps) | {"fixed": fixed}

    def _lay_out_interval(self, experiment: Experiment, closure: Array | None) -> dict[str, Any]:
        """The same between boundaries, whose closures come first."""
        from conslaw.integrate.boundaries import flux, ghost_tables, selection
        from conslaw.scheme.monitored import one_sided_reach

        scheme, points, method = experiment.scheme, experiment.grid.points, self.method
        shift = self.shift
        closures = selection.choose_closures(experiment, shift, closure)
        self.closure = selection.description(closures)
        band = selection.least_band(closures, shift)
        rule = flux.Quadrature.of(closures, shift)
        self.weights = rule.at_nodes(points)
        member = replace(experiment.member, rows=selection.replaced_rows(closures))
        self.kernels = kernels = kernel_code(member, shift, method.tableau, band)
        fewest = max(2 * kernels.reach + 6, one_sided_reach(scheme.pde) + 1)
        if points < fewest:
            raise InputError(
                f"between boundaries {scheme.name} needs at least {fewest} nodes, and this "
                f"grid has {points}. Refine it.",
                key="grid",
            )
        # A flux reaches one node further than the equations.
        self.layout = layout = Layout(points, kernels.reach + 1, periodic=False)
        self.ghosts = ghost_tables.GhostTables(
            experiment, layout, kernels.shape, closures, kernels.planes, method
        )
        self.known = KnownFunctions(experiment, layout, kernels)
        self.flux = flux.BoundaryFlux(experiment, layout, kernels, self.known, shift, rule)
        return layout.entries(kernels.shape, ()) | self.ghosts.tables()
