"""The account of each invariant: its change, against what boundaries and sources have added."""

from collections.abc import Mapping

import numpy as np

from conslaw.arrays import Array


class Balance:
    """Each total is held as the sum of two doubles, so that a long run adds no rounding to it.

    The `baseline` is the sum of each density over the initial data, shaped (laws, 2).

    >>> balance = Balance(cell_volume=0.5, baseline=np.array([[8.0, 0.0]]))
    >>> balance.account(np.array([[[6.0, 0.0]]]), 0.1, flux=None, source=np.array([[-1.0]]))
    (array([[3.]]), array([[0.]]))
    """

    def __init__(self, cell_volume: float, baseline: Array) -> None:
        self._volume, self._baseline = cell_volume, baseline
        self._added = np.zeros((2, len(baseline)))

    def initial_invariant(self) -> Array:
        """Each invariant at the start of the run."""
        invariant: Array = self._volume * self._baseline.sum(axis=1)
        return invariant

    def account(
        self, totals: Array, dt: float, flux: Array | None, source: Array | None
    ) -> tuple[Array, Array]:
        """The invariants after some further steps, and the defects of their balances.

        Parameters
        ----------
        totals : array of shape (steps, laws, 2)
            The sum of each density after each step.
        dt : float
            The length of these steps.
        flux : array of shape (steps, laws, walls), or None
            The mean flux through the lower and the upper end of each axis that has ends.
        source : array of shape (steps, laws), or None
            What the source added in each step.
        """
        invariant = self._volume * (totals[..., 0] + totals[..., 1])
        change = totals - self._baseline
        error = self._volume * (change[..., 0] + change[..., 1])
        if flux is None and source is None:
            return invariant, error
        gains = np.zeros_like(invariant) if source is None else source
        if flux is not None:
            inflow = (flux[..., 0::2] - flux[..., 1::2]).sum(axis=-1)
            gains = (gains + dt * inflow).astype(np.float64)
        high, low = self._accumulate(gains)
        return invariant, (error - high) - low

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs."""
        return {"baseline": self._baseline.copy(), "crossed": self._added.copy()}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Go on from a `snapshot`."""
        self._baseline, self._added = np.array(snapshot["baseline"]), np.array(snapshot["crossed"])

    def _accumulate(self, gains: Array) -> tuple[Array, Array]:
        """The running sums of the gains, and of what each addition rounded away (Knuth)."""
        sums = np.cumsum(np.vstack([self._added[0], gains]), axis=0)
        before, after = sums[:-1], sums[1:]
        taken = after - before
        dropped = (before - (after - taken)) + (gains - taken)
        rests = np.cumsum(np.vstack([self._added[1], dropped]), axis=0)
        self._added = np.stack([sums[-1], rests[-1]])
        return after, rests[1:]
