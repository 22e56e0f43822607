"""The memory with which `solvers.projection` keeps the laws of `scheme.global`."""

import warnings
from collections.abc import Mapping

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.arrays import Array
from conslaw.codegen.interface import Projection, Work
from conslaw.errors import ConslawWarning, InputError
from conslaw.integrate.memory.layout import Slots, aligned_zeros
from conslaw.problem.experiment import Experiment


class Totals:
    """Gives a `Work` the `Projection` that keeps so many `projected` laws.

    The initial data give the length over which the laws' gradients are smoothed.
    """

    def __init__(self, experiment: Experiment, layout: Slots, work: Work, projected: int) -> None:
        grid, laws = experiment.grid, experiment.pde.laws
        #: [law] the total that its balance demands, as a sum of two doubles.
        self.targets, self._missed = np.zeros((len(laws), 2)), np.zeros(1)
        self._has_warned = False
        own = {
            "planes": work.fields,
            "increment": aligned_zeros(work.fields, layout.size),
            "residual": aligned_zeros(2 * projected, work.fields, layout.size),
        }
        slots = layout.gather(np.arange(float(layout.size)), layout.real).reshape(grid.shape)
        kept = [laws[name] for name in (*experiment.scheme.laws, *experiment.member.totals)]
        order = max((jet.space for law in kept for jet in jets.field_jets(law.density)), default=0)
        axes = [-1 - number for number in range(grid.dimensions)] * order
        self.memory = Projection(
            is_on=1,
            targets=self.targets,
            missed=self._missed,
            work=Work(**work.entries | own),
            nodes=grid.points,
            sweeps=len(axes),
            lengths=np.array([grid.shape[axis] for axis in axes], dtype=np.int64),
            slots=np.array([np.swapaxes(slots, axis, -1).ravel() for axis in axes], dtype=np.int64),
            decays=np.array([_decay(experiment.initial, axis) for axis in axes]),
        )
        work.update(projection=self.memory)

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs."""
        return {"targets": self.targets.copy()}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Go on from a `snapshot`."""
        self.targets[:] = snapshot["targets"]

    def warn_if_missed(self) -> None:
        """Say so, once, if the projection after some step did not converge."""
        if self._missed[0] and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                "scheme.global: after some steps no nearby state had the right totals, so they are "
                "kept only as closely as their errors show. Choose a smaller time.dt and grid.dx.",
                ConslawWarning,
                stacklevel=2,
            )


def check_totals(experiment: Experiment) -> None:
    """Refuse `scheme.global` where a flux would change the totals."""
    if not experiment.grid.is_periodic:
        problem = "a total is kept only on a periodic grid, where no flux passes the ends"
    elif broken := experiment.broken_laws:
        problem = f"the fields jump over the period, so that {broken[0]} has no constant total"
    else:
        return
    raise InputError(f"{problem}. Leave this key out.", key="scheme.global")


def _decay(fields: Array, axis: int) -> float:
    """By what a filter falls from node to node, if it is as wide as the waves in the fields."""
    variation = np.linalg.norm(fields - fields.mean(axis=axis, keepdims=True))
    slope = np.linalg.norm(np.diff(fields, axis=axis))
    return float(np.exp(-slope / variation)) if slope else 0.5
