"""The values of a scheme's known functions in a run, and the rest of the kernels' own memory."""

import ctypes
import functools
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import LANES, Index, Reals
from conslaw.codegen.kernel_code import KernelCode, KernelMemory
from conslaw.errors import InputError
from conslaw.integrate.layout import Layout, aligned_zeros
from conslaw.problem.experiment import Experiment
from conslaw.syntax import tree
from conslaw.syntax.evaluation import check_names, evaluate
from conslaw.syntax.parser import parse

#: An imaginary part this much smaller than the real one is rounding.
_NEGLIGIBLE = 1e-14
_parsed = functools.lru_cache(maxsize=256)(parse)


class KnownFunctions:
    """Evaluates what the kernels need of x, t, the coefficients and the constants.

    Beyond a reflecting boundary a function of x is mirrored. Beyond any other it is continued by
    its formula, or where that has no value, by its value on the boundary.

    Parameters
    ----------
    experiment
        The run.
    layout
        Where its nodes are in memory.
    kernels
        The code that will read the values.

    Attributes
    ----------
    address
        What `Work.known` must be. It is valid for as long as this object lives.
    """

    def __init__(self, experiment: Experiment, layout: Layout, kernels: KernelCode) -> None:
        self._experiment, self._layout, self._kernels = experiment, layout, kernels
        dx, dt = experiment.grid.dx, experiment.dt
        self._symbols = {"dx": dx, "dt": dt, "dmax": max(dx, dt)}
        self._symbols |= {**experiment.symbol_values, **experiment.member.parameters}
        self._pending: BaseException | None = None
        self._callback = ctypes.CFUNCTYPE(Index)(self._fill_uncompiled)

        steady = aligned_zeros(len(kernels.steady), layout.size)
        for plane, formula in zip(steady, kernels.steady, strict=True):
            plane[:] = layout.scatter(self._checked(formula, self.at_nodes(formula)))
        self._unsteady = aligned_zeros(len(kernels.unsteady), len(kernels.instants), layout.size)
        self._step = np.full(3, np.nan)
        self._times = np.zeros(len(kernels.instants))
        self._is_outside = np.zeros(1, dtype=np.int64)
        self._least_margins = np.zeros((len(kernels.restricted), 2, LANES))
        self._memory = KernelMemory(
            scratch=aligned_zeros(kernels.scratch_size, LANES),
            constants=np.array([self.constant(text) for text in kernels.constants], np.float64),
            steady=steady,
            unsteady=self._unsteady,
            step=self._step,
            times=self._times,
            callback=ctypes.cast(self._callback, ctypes.c_void_p),
            is_outside=self._is_outside,
            least_margins=self._least_margins,
        )
        self.address = ctypes.cast(ctypes.addressof(self._memory), Reals)
        for formula in kernels.unsteady:
            self._checked(formula, self.at_nodes(formula, experiment.start))

    def constant(self, formula: str) -> float:
        """The value of a function of the constants, which must be finite and real."""
        value = float(self._evaluate(formula, self._experiment.grid.start, 0.0))
        if not np.isfinite(value):
            raise InputError(
                f"constants: {self._as_written(formula)} has no finite real value. Change the "
                "constants in it."
            )
        return value

    def at_nodes(self, formula: str, t: Array | float = 0.0, nodes: Any = None) -> Array:
        """A known function's values, with the nodes along the last axis.

        Parameters
        ----------
        formula
            One of the formulas that `KnownTerms` lists.
        t
            The times, which broadcast against the nodes.
        nodes
            Their numbers, which may lie beyond a boundary. By default all of the layout's.
        """
        grid, last = self._experiment.grid, self._experiment.grid.points - 1
        nodes = np.asarray(self._layout.nodes if nodes is None else nodes)
        if grid.boundaries:
            left, right = grid.boundaries
            nodes = np.where(left.reflects & (nodes < 0), -nodes, nodes)
            nodes = np.where(right.reflects & (nodes > last), 2 * last - nodes, nodes)
        values = self._evaluate(formula, grid.start + grid.dx * nodes, t)
        if not np.isfinite(values).all():
            inside = self._evaluate(formula, grid.start + grid.dx * np.clip(nodes, 0, last), t)
            values = np.where(np.isfinite(values), values, inside)
        return values

    def raise_pending(self) -> None:
        """Raise what a coefficient raised while the compiled code was running, if any did."""
        if self._pending:
            error, self._pending = self._pending, None
            self._step[:] = np.nan
            raise error

    def domain_failure(self) -> str:
        """Which function had no value in the step that has just failed, and where; or ""."""
        kernels, layout = self._kernels, self._layout
        for formula, planes in zip(kernels.unsteady, self._unsteady, strict=True):
            is_finite = np.isfinite(layout.gather(planes)).all(axis=0)
            if not is_finite.all() and np.isfinite(self._step).all():
                place = self._place(layout.nodes[int(np.argmin(is_finite))])
                return f"{self._as_written(formula)} has no finite real value at {place}"
        if not self._is_outside[0]:
            return ""
        margins, rows = self._least_margins.transpose(1, 0, 2)
        domain, lane = np.unravel_index(np.argmin(margins), margins.shape)
        node = layout.lengths[:lane].sum() + rows[domain, lane]
        argument, function = kernels.arguments[domain], kernels.restricted[domain]
        return (
            f"{self._as_written(argument)} reached 0 at {self._place(node)}, and so left the "
            f"domain of {self._as_written(function)}"
        )

    def _fill_uncompiled(self) -> int:
        try:
            self._symbols["dt"] = self._step[2]
            for formula in self._kernels.uncompiled:
                values = self.at_nodes(formula, self._times[:, None])
                self._unsteady[self._kernels.unsteady.index(formula)] = self._layout.scatter(values)
        except BaseException as error:  # It cannot pass through the compiled code.
            self._pending = error
            self._unsteady[:] = np.nan
        return 0

    def _evaluate(self, formula: str, x: Array | float, t: Array | float) -> Array:
        """NaN where the value is not real."""
        root, coefficients = _parsed(formula), self._experiment.coefficients
        values: dict[str, Any] = {"x": x, "t": t, **self._symbols}
        with np.errstate(all="ignore"):
            for name in tree.names(root) & set(coefficients):
                values[name] = coefficients[name](np.asarray(x), np.asarray(t))
        check_names(root, values)
        result = evaluate(root, values)
        is_real = np.abs(np.imag(result)) <= _NEGLIGIBLE * np.abs(result).max()
        return np.broadcast_to(np.where(is_real, np.real(result), np.nan), np.broadcast(x, t).shape)

    def _checked(self, formula: str, values: Array) -> Array:
        is_finite = np.isfinite(values[self._layout.real])
        if not is_finite.all():
            raise InputError(
                f"pde: {self._as_written(formula)} has no finite real value at "
                f"{self._place(int(np.argmin(is_finite)))}. Move the grid off that point, or "
                "change the formula."
            )
        return values

    def _place(self, node: float) -> str:
        grid, name = self._experiment.grid, self._experiment.member.scheme.pde.variables.space
        return f"{name} = {round(grid.start + grid.dx * node, 12):.6g}"

    def _as_written(self, formula: str) -> str:
        pde = self._experiment.member.scheme.pde
        return pde.variables.to_written(formula, [*pde.fields, *pde.constants, *pde.coefficients])
