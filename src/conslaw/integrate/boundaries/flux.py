"""What each law carries through the boundaries, from what the compiled loop records there."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import Links
from conslaw.codegen.kernels.kernel_code import KernelCode
from conslaw.codegen.kernels.tape import Input, step_means
from conslaw.integrate.boundaries.account import Account
from conslaw.integrate.memory.known_functions import KnownFunctions
from conslaw.integrate.memory.layout import Layout, links
from conslaw.problem.checks.soundness import symbol_values
from conslaw.problem.experiment import Experiment
from conslaw.scheme.proof.boundary_fluxes import boundary_fluxes

#: The arrays whose values the loop records in each substep, in its order.
_PARTS = ("state", "increment", "previous")


class _Substeps(NamedTuple):
    """What was recorded in each [step, substep], and its start, end and length."""

    recorded: Array
    starts: Array
    ends: Array
    lengths: Array


class BoundaryFlux:
    """The fluxes of all the PDE's laws through both ends of a run's interval.

    Parameters
    ----------
    experiment, layout, kernels, known
        The run, where its nodes lie, the code that steps it, and its known functions.
    shift
        By how many nodes the scheme's formulas are moved.
    account
        Where the fluxes are taken.
    """

    def __init__(
        self,
        experiment: Experiment,
        layout: Layout,
        kernels: KernelCode,
        known: KnownFunctions,
        shift: int,
        account: Account,
    ) -> None:
        member, exact = experiment.member, (*kernels.preserved, *kernels.balanced)
        key = repr(
            (
                kernels.key,
                account.end_weights,
                [law.flux for law in member.scheme.pde.laws.values()],
            )
        )
        self._tape = step_means(
            member,
            kernels.tableau,
            key,
            lambda form: boundary_fluxes(member, form, shift, exact, account.end_weights),
        )
        self._known, self._ends = known, account.ends
        #: For each slot that is recorded, its place among the probes.
        self._columns: dict[int, int] = {}
        symbols = symbol_values(experiment)
        self._readers = [self._reader(read, layout, symbols) for read in self._tape.inputs]

    def probes(self) -> Links:
        """The slots that the compiled loop must record."""
        return links((0, slot, 0.0) for slot in self._columns)

    def __call__(self, recorded: Array, fractions: Array, times: Array, dt: float) -> Array:
        """[step, law, side]: the mean flux over each step, in the direction of increasing x.

        Parameters
        ----------
        recorded
            The values at the `probes`, shaped [step, substep, part, probe].
        fractions
            The lengths of the substeps, as fractions of a step.
        times
            The edges of all the substeps.
        dt
            The length of a step.
        """
        shape = recorded.shape[:2]
        substeps = _Substeps(
            recorded, times[:-1].reshape(shape), times[1:].reshape(shape), dt * fractions
        )
        means = self._tape.play([reader(substeps) for reader in self._readers], shape)
        by_step = np.zeros((len(means), len(recorded)))
        for substep, fraction in enumerate(fractions):
            by_step += means[:, :, substep] * fraction
        return by_step.T.reshape(len(recorded), len(means) // 2, 2)

    def _reader(
        self, read: Input, layout: Layout, symbols: Mapping[str, float]
    ) -> Callable[[_Substeps], Any]:
        """What gives one input of the tape."""
        node = self._ends[read.site] + read.offset
        if read.kind in _PARTS:
            # A flux may be written with nodes beyond those of its law, whose terms then cancel.
            node = min(max(node, layout.nodes[0]), layout.nodes[-1])
            part, slot = _PARTS.index(read.kind), layout.slot(read.plane, node)
            column = self._columns.setdefault(slot, len(self._columns))
            return lambda substeps: substeps.recorded[:, :, part, column]
        if read.kind == "unsteady":
            return lambda substeps: self._known.at_nodes(
                read.name, substeps.starts * (1 - read.instant) + substeps.ends * read.instant, node
            )
        if (read.kind, read.name) == ("symbol", "dt"):
            return lambda substeps: substeps.lengths
        value: Any
        if read.kind == "steady":
            value = self._known.at_nodes(read.name, nodes=node)
        else:
            value = symbols[read.name] if read.kind == "symbol" else self._known.constant(read.name)
        return lambda _: value
