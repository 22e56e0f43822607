"""The values of a scheme's known functions in a run, and the rest of the kernels' own memory."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import LANES, KernelMemory
from conslaw.codegen.kernels.kernel_code import KernelCode
from conslaw.errors import InputError
from conslaw.grid.axes import shape_of
from conslaw.integrate.memory.callback import Callback
from conslaw.integrate.memory.layout import Slots, aligned_zeros
from conslaw.problem.experiment import Experiment
from conslaw.syntax import tree
from conslaw.syntax.evaluation import check_names, evaluate
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_text

#: An imaginary part this much smaller than the real one is rounding.
_NEGLIGIBLE = 1e-14

#: On an axis, a function beyond this multiple of 1/dx is infinite but for rounding.
_POLE = 1e12

#: The values of each coordinate.
_Places = dict[str, Array]
Pair = tuple[float, float]


class KnownFunctions:
    """Evaluates what the kernels need of x, t, the coefficients and the constants.

    Beyond a reflecting boundary a function of x is mirrored. Beyond any other it is continued by
    its formula, or where that has no value, by its value on the boundary. `memory` is what
    `Work.known` points to.
    """

    def __init__(self, experiment: Experiment, layout: Slots, kernels: KernelCode) -> None:
        self._experiment, self._layout, self._kernels = experiment, layout, kernels
        dx, dt = experiment.grid.dx, experiment.dt
        self._symbols = {"dx": dx, "dt": dt, "dmax": max(dx, dt)}
        self._symbols |= {f"d{axis.name}": axis.spacing for axis in experiment.grid.axes}
        self._symbols |= {**experiment.symbol_values, **experiment.member.parameters}
        self._read = functools.cache(self._tree_and_coefficients)
        #: For the functions of t that only NumPy can evaluate, if there are any.
        self.callback = Callback(self._fill_uncompiled) if kernels.uncompiled else None

        self._all_positions = self._positions(layout.indices())
        steady = aligned_zeros(len(kernels.steady), layout.size)
        for plane, formula in zip(steady, kernels.steady, strict=True):
            plane[:] = layout.scatter(self._checked(formula, self.at_nodes(formula)))
        self._unsteady = aligned_zeros(len(kernels.unsteady), len(kernels.instants), layout.size)
        self._uncompiled = [
            (formula, self._unsteady[kernels.unsteady.index(formula)])
            for formula in kernels.uncompiled
        ]
        self._step = np.full(3, np.nan)
        self._times = np.zeros(len(kernels.instants))
        self._is_outside = np.zeros(1, dtype=np.int64)
        self._least_margins = np.zeros((len(kernels.restricted), 2, LANES))
        self.memory = KernelMemory(
            scratch=aligned_zeros(kernels.scratch_size, LANES),
            constants=np.array([self.constant(text) for text in kernels.constants], np.float64),
            steady=steady,
            unsteady=self._unsteady,
            step=self._step,
            times=self._times,
            callback=self.callback and self.callback.address,
            is_outside=self._is_outside,
            least_margins=self._least_margins,
        )
        for formula in kernels.unsteady:
            self._checked(formula, self.at_nodes(formula, experiment.start))

    def constant(self, formula: str) -> float:
        """The value of a function of the constants, which must be finite and real."""
        value = float(self._evaluate(formula, {}, 0.0))
        if not np.isfinite(value):
            raise InputError(
                f"{self._as_written(formula)} has no finite real value. Change the "
                "constants in it.",
                key="constants",
            )
        return value

    def at_nodes(self, formula: str, t: Array | float = 0.0, nodes: Any = None) -> Array:
        """A known function's values at the times `t`, which broadcast against the nodes' last axis.

        By default the nodes are all those of the layout. On one axis `nodes` may number others,
        even beyond a boundary.
        """
        places, inside = self._all_positions if nodes is None else self._positions([nodes])
        if len(places) == 1:
            return np.broadcast_to(self._continued(formula, places, inside, t), shape_of(places, t))
        times = np.reshape(t, (*np.shape(t)[:-1], *[1] * len(places)))
        values = self._continued(formula, places, inside, times)
        return np.broadcast_to(values, shape_of(places, times)).reshape(*np.shape(t)[:-1], -1)

    def hold_between(self, edges: Pair, dt: float, sides: Pair, shares: Pair) -> None:
        """Have the step with these `edges` read the functions of t part of the way through a jump.

        Each of the PDE's known functions goes in a straight line from its value at one of the two
        `sides` to that at the other, and the step covers that line between these two `shares`.
        """
        share = np.interp(self._kernels.instants, (0, 1), shares)[:, None]
        for formula, planes in zip(self._kernels.unsteady, self._unsteady, strict=True):
            planes[:] = self._layout.scatter(self._between(self._read(formula)[0], sides, share))
        self._step[:] = *edges, dt

    def domain_failure(self) -> str:
        """Which function had no value in the step that has just failed, and where; or ""."""
        kernels, layout = self._kernels, self._layout
        for formula, planes in zip(kernels.unsteady, self._unsteady, strict=True):
            is_finite = np.isfinite(layout.gather(planes)).all(axis=0)
            if not is_finite.all() and np.isfinite(self._step).all():
                place = self._place(int(np.argmin(is_finite)))
                return f"{self._as_written(formula)} has no finite real value at {place}"
        if not self._is_outside[0]:
            return ""
        margins, rows = self._least_margins.transpose(1, 0, 2)
        domain, lane = np.unravel_index(np.argmin(margins), margins.shape)
        node = layout.node_in(int(rows[domain, lane]), int(lane))
        argument, function = kernels.arguments[domain], kernels.restricted[domain]
        return (
            f"{self._as_written(argument)} reached 0 at {self._place(node)}, and so left the "
            f"domain of {self._as_written(function)}"
        )

    def _fill_uncompiled(self) -> int:
        try:
            self._symbols["dt"] = self._step[2]
            for formula, planes in self._uncompiled:
                planes[:] = self._layout.scatter(self.at_nodes(formula, self._times[:, None]))
        except BaseException:
            self._unsteady[:] = self._step[:] = np.nan  # The step fails, and keeps no values.
            raise
        return 0

    def _between(self, root: tree.Node, sides: Pair, share: Array) -> Array:
        """A formula's values when the PDE's functions in it have made this share of their jumps."""
        model = self._experiment.model
        wholes, parts = {self._read(text)[0] for text in model.known_functions}, dict[str, Array]()

        def named(node: tree.Node) -> tree.Node:
            if node not in wholes and tree.children(node):
                return tree.map_children(node, named)
            before, after = (self.at_nodes(write_text(node), t) for t in sides)
            parts[name := f"part{len(parts)}"] = before + share * (after - before)
            return tree.Name(name)

        return np.asarray(np.real(evaluate(named(root), parts)))

    def _positions(self, indices: Sequence[Any]) -> tuple[_Places, _Places]:
        """Where the nodes with these indices take a function, and the nearest place in the grid."""
        places, inside = {}, {}
        for axis, given in zip(self._experiment.grid.axes, indices, strict=True):
            nodes, last = np.asarray(given), axis.points - 1
            if axis.boundaries:
                low, high = (end.mirrors_coefficients for end in axis.boundaries)
                nodes = np.where(low & (nodes < 0), -nodes, nodes)
                nodes = np.where(high & (nodes > last), 2 * last - nodes, nodes)
            else:
                nodes = nodes % axis.points
            places[axis.name] = axis.start + axis.spacing * nodes
            inside[axis.name] = axis.start + axis.spacing * np.clip(nodes, 0, last)
        return places, inside

    def _continued(self, formula: str, x: _Places, inside: _Places, t: Array | float) -> Any:
        values, line = self._evaluate(formula, x, t), self._experiment.grid.axes[0]
        for node in line.singular_nodes:
            # A term in 1/r multiplies a field that is 0 there.
            is_pole = (x["x"] == line.nodes[node]) & ~(np.abs(values) < _POLE / line.spacing)
            values = np.where(is_pole, 0.0, values)
        if np.isfinite(values).all():
            return values
        return np.where(np.isfinite(values), values, self._evaluate(formula, inside, t))

    def _evaluate(self, formula: str, x: _Places, t: Array | float) -> Any:
        """A value that broadcasts against x and t. It is NaN where it is not real."""
        root, names = self._read(formula)
        values: dict[str, Any] = {**x, "t": t, **self._symbols}
        for name in names:
            values[name] = self._experiment.coefficients[name](
                x if len(x) > 1 else x["x"], np.asarray(t)
            )
        result = evaluate(root, values)
        if np.isrealobj(result):
            return result
        is_real = np.abs(result.imag) <= _NEGLIGIBLE * np.abs(result).max()
        return np.where(is_real, result.real, np.nan)

    def _tree_and_coefficients(self, formula: str) -> tuple[tree.Node, set[str]]:
        root, coefficients = parse(formula), set(self._experiment.coefficients)
        check_names(root, {*self._all_positions[0], "t", *self._symbols, *coefficients})
        return root, tree.names(root) & coefficients

    def _checked(self, formula: str, values: Array) -> Array:
        is_finite = np.isfinite(values[self._layout.real])
        if not is_finite.all():
            node = np.arange(len(values))[self._layout.real][np.argmin(is_finite)]
            raise InputError(
                f"{self._as_written(formula)} has no finite real value at {self._place(node)}. "
                "Move the grid off that point, or change the formula.",
                key="pde",
            )
        return values

    def _place(self, node: int) -> str:
        """Where the node lies that has this place among the layout's."""
        indices, parts = np.broadcast_arrays(*self._layout.indices()), []
        for axis, along in zip(self._experiment.grid.axes, indices, strict=True):
            coordinate = round(axis.start + axis.spacing * float(along.flat[node]), 12)
            parts.append(f"{self._as_written(axis.name)} = {coordinate:.6g}")
        return ", ".join(parts)

    def _as_written(self, formula: str) -> str:
        pde = self._experiment.pde
        return pde.variables.to_written(formula, [*pde.fields, *pde.constants, *pde.coefficients])
