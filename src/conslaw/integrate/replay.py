"""A run taken again with every node traced, so that any formula can be had inside the grid."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.kernels.kernel_code import kernel_code
from conslaw.codegen.kernels.tape import Input, Tape, step_means
from conslaw.errors import ComputationError, InputError
from conslaw.integrate.integrator import Integrator
from conslaw.integrate.memory.known_functions import KnownFunctions
from conslaw.problem.experiment import Experiment
from conslaw.scheme.lattice_values import lattice_values
from conslaw.scheme.proof.collocation import collocation_form
from conslaw.syntax.tree import Node

#: The arrays whose values a trace holds for each substep, in its order.
_PARTS = ("state", "increment", "previous")
#: Steps times nodes in one piece. Evaluating a flux takes some hundred numbers for each.
_PIECE_VALUES = 20_000


class TracedSteps(NamedTuple):
    """Some steps of a run, with all that was computed in them."""

    #: [step, substep, part, plane, node], as `Record.trace`.
    trace: Array
    #: The start, the finish and the length of each [step, substep].
    starts: Array
    finishes: Array
    lengths: Array
    #: The time at the end of each step.
    ends: Array

    def only(self, steps: Any) -> "TracedSteps":
        """The steps with these indices."""
        return TracedSteps(*(array[steps] for array in self))


class Replay:
    """Steps an experiment, and evaluates formulas over its steps by the rules of its method."""

    def __init__(self, experiment: Experiment) -> None:
        if experiment.events or experiment.member.totals:
            key = "time.events" if experiment.events else "scheme.global"
            raise InputError(
                f"{key} changes the solution between the steps, so the run has no balance cell by "
                "cell. Draw --kind invariants for that of the totals."
            )
        self._experiment, self._symbols = experiment, experiment.scheme_symbols
        self._integrator = integrator = Integrator(experiment, traced=range(experiment.grid.points))
        member, self._tableau = experiment.member, integrator.method.tableau
        #: The laws that hold cell by cell.
        self.local = integrator.local
        #: The scheme whose formulas are meant: the experiment's own, or its collocation form.
        self.scheme = collocation_form(member) if self._tableau else member.scheme
        self._kernels = kernel_code(member, integrator.shift, self._tableau)
        self._known = KnownFunctions(experiment, integrator.layout, self._kernels)

    def pieces(self, steps: int) -> Iterator[TracedSteps]:
        """The first `steps` steps, but for the one by which a two-step scheme is started."""
        integrator = self._integrator
        if self.scheme.levels[0] < 0:
            integrator.advance(1)
        most = 1 + _PIECE_VALUES // self._experiment.grid.points
        while integrator.step < steps and not integrator.finished:
            record = integrator.advance(min(most, steps - integrator.step))
            if record.failure or record.trace is None or record.substeps is None:
                raise ComputationError(f"taken again, the run failed: {record.failure}")
            starts, finishes, lengths = np.moveaxis(record.substeps, -1, 0)
            yield TracedSteps(record.trace, starts, finishes, lengths, record.time)

    def fields(self) -> Array:
        """The solution after the steps so far, shaped (fields, points)."""
        return self._integrator.fields()

    def tape(self, formula: Node, name: str) -> Tape:
        """What `integral` needs of an inlined formula. No other formula may have this `name`."""
        key = repr((self._kernels.key, self.scheme.pde.document, name))
        return step_means(self._experiment.member, self._tableau, key, lambda _: [(formula, 0)])

    def integral(self, tape: Tape, steps: TracedSteps, nodes: Any) -> Array:
        """[step, node]: the formula's integral in time over each step, through all its stages."""
        inputs = [self._input(read, steps, nodes + read.offset) for read in tape.inputs]
        (means,) = tape.play(inputs, (*steps.lengths.shape, len(nodes)))
        return np.asarray((means * steps.lengths[..., None]).sum(axis=1))

    def on_level(self, formula: Node, steps: TracedSteps, *, at_start: bool = False) -> Array:
        """[step, node]: a formula on one level, such as a density, at the end of each step.

        It is NaN where it would read beyond the grid.
        """
        experiment, fields = self._experiment, self.scheme.pde.fields
        state, increment, previous = steps.trace[:, 0 if at_start else -1].swapaxes(0, 1)
        # The density of a two-step scheme reads the level before as well.
        levels = {0: state, -1: state - previous} if at_start else {0: state + increment, -1: state}
        now = (steps.starts[:, 0] if at_start else steps.ends)[:, None]
        values: dict[str, dict[int, Any]] = {}
        for level, planes in levels.items():
            x, t = experiment.grid.x, now + level * experiment.dt
            named = {name: planes[:, k] for k, name in enumerate(fields)} | {"x": x, "t": t}
            named |= {name: function(x, t) for name, function in experiment.coefficients.items()}
            for name, value in named.items():
                values.setdefault(name, {})[level] = value
        return lattice_values(formula, values, self._symbols, periodic=False)

    def _input(self, read: Input, steps: TracedSteps, nodes: Any) -> Any:
        lengths = steps.lengths[..., None]
        match read.kind:
            case "symbol":
                return lengths if read.name == "dt" else self._symbols[read.name]
            case "constant":
                return self._known.constant(read.name)
            case "steady":
                return self._known.at_nodes(read.name, nodes=nodes)
            case "unsteady":
                times = steps.starts * (1 - read.instant) + steps.finishes * read.instant
                return self._known.at_nodes(read.name, times[..., None], nodes)
        return steps.trace[:, :, _PARTS.index(read.kind), read.plane, nodes]
