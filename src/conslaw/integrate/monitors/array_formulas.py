"""The formulas of `output.monitors`, evaluated by NumPy on whole fields."""

from collections.abc import Callable
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError, unknown
from conslaw.grid.calculus import quadrature_weights
from conslaw.problem.experiment import Experiment
from conslaw.syntax import tree
from conslaw.syntax.derivatives import derivative
from conslaw.syntax.evaluation import CONSTANTS, check_names, evaluate
from conslaw.syntax.tree import Node


class ArrayFormulas:
    """Formulas in the fields of an experiment, with their derivatives, operators and reductions."""

    def __init__(self, experiment: Experiment) -> None:
        self._model, self._grid = experiment.model, experiment.grid
        self._pde, self._axes = self._model.pde, [axis.name for axis in self._grid.axes]
        weights = self._grid.cell_volume * quadrature_weights(self._grid)
        self._reductions: dict[str, Callable[[Any], Any]] = {
            "integral": lambda values: np.sum(weights * values),
            **dict.fromkeys(("maximum", "max"), lambda values: np.max(_real(values))),
            **dict.fromkeys(("minimum", "min"), lambda values: np.min(_real(values))),
        }
        #: The values of the parts that are the same at every step, and of the others at this one.
        self._steady: dict[Node, Any] = {}
        self._present: dict[Node, Any] = {}
        self._symbols: dict[str, Any] = {}

    def numbers(self, formulas: list[Node], fields: Array, time: float) -> list[float]:
        """The value of each formula, or an `InputError` if one is not a real number."""
        self._fields, self._time = dict(zip(self._pde.fields, fields, strict=True)), time
        try:
            values = [self._value(formula) for formula in formulas]
        finally:
            self._present.clear()
        if any(map(np.ndim, values)):
            raise InputError(
                "this differs from node to node, but a monitor is one number. Put it inside "
                "integral(...), maximum(...) or minimum(...); for its value at one place, use "
                "output.probes."
            )
        return [float(_real(value)) for value in values]

    def _value(self, node: Node) -> Any:
        known = self._present if self._changes(node) else self._steady
        if node not in known:
            known[node] = self._computed(node)
        return known[node]

    def _computed(self, node: Node) -> Any:
        match node:
            case tree.Reciprocal(operand):
                with np.errstate(all="ignore"):
                    return 1 / np.asarray(self._value(operand))
            case tree.Name(name) if type(node) is tree.Name:
                return self._named(name)
            case tree.Apply("Dt", operand):
                return self._value(self._rate(operand))
            case tree.Apply(operator, operand) if operator in [f"D{axis}" for axis in self._axes]:
                return self._derivative(self._value(operand), {operator[1]: 1})
            case tree.Apply() | tree.Shift():
                raise InputError("a monitor has no shifts or differences; write u_x or (u^2)_x.")
            case tree.Call(name, (operand,)) if name in self._pde.operators:
                return self._multiplied(name, self._value(operand))
            case tree.Call("laplacian", (operand,)):
                return sum(self._derivative(self._value(operand), {axis: 2}) for axis in self._axes)
            case tree.Call(name, (operand,)) if name.casefold() in self._reductions:
                return self._reductions[name.casefold()](self._value(operand))
        values: dict[str, Any] = {}

        def stand_in(child: Node) -> Node:
            if isinstance(child, tree.Number):
                return child
            values[name := f"operand {len(values)}"] = self._value(child)
            return tree.Name(name)

        outermost = tree.map_children(node, stand_in)
        check_names(outermost, values)
        return evaluate(outermost, values)

    def _named(self, name: str) -> Any:
        model, pde = self._model, self._pde
        plain = {**model.constants, **self._grid.coordinates(), "t": self._time}
        if name in plain:
            return plain[name]
        base, letters = self._split(name)
        orders = {axis: letters.count(axis) for axis in self._axes}
        if base in model.coefficients:
            function = model.coefficients[base].derivative(orders, letters.count("t"))
            return function(self._grid.coordinates(), self._time)
        if base in pde.complex_fields:
            real, imaginary = (self._field(part, letters) for part in pde.complex_fields[base])
            return real + 1j * imaginary
        if base in pde.fields:
            return self._field(base, letters)
        if name in CONSTANTS:
            return CONSTANTS[name]
        known = [*pde.written_fields, *pde.complex_fields, *plain, *pde.coefficients]
        raise unknown("name", name, known)

    def _field(self, field: str, letters: str) -> Array:
        if "t" not in letters:
            orders = {axis: letters.count(axis) for axis in self._axes}
            jump = self._model.jumps_on(self._grid).get(field, 0.0)
            return self._grid.differentiate(self._fields[field], orders, jump)
        for name, auxiliary in self._pde.auxiliary.items():
            if auxiliary.of == field:
                return self._field(name, letters.replace("t", "x" * auxiliary.integrations, 1))
        raise InputError(
            f"a monitor can hold only derivatives of {field} in space. Use the equation to "
            "replace the derivative in time."
        )

    def _derivative(self, values: Any, orders: dict[str, int]) -> Array:
        return self._grid.differentiate(np.broadcast_to(values, self._grid.shape), orders)

    def _rate(self, node: Node) -> Node:
        rates: dict[str, Node] = {}
        for name in tree.names(node):
            base, letters = self._split(name)
            if self._varies(base):
                rates[name] = tree.Name(f"{base}_{letters}t")
        return derivative(node, "t", rates)

    def _multiplied(self, name: str, values: Any) -> Any:
        parts = self._pde.operators[name].parts
        if name not in self._symbols:
            self._symbols[name] = sum(
                part.on_grid(self._grid.axes, self._model.symbol_values) * 1j**part.is_imaginary
                for part in parts
            )
        spectrum = np.fft.fftn(np.broadcast_to(values, self._grid.shape))
        result = np.fft.ifftn(self._symbols[name] * spectrum)
        is_complex = np.iscomplexobj(values) or any(part.is_imaginary for part in parts)
        return result if is_complex else result.real

    def _split(self, name: str) -> tuple[str, str]:
        """`u_xyt` is `("u", "xyt")`, and a name that is no derivative has no letters."""
        base, _, letters = name.rpartition("_")
        is_derivative = not self._varies(name) and set(letters) <= {*self._axes, "t"}
        return (base, letters) if base and is_derivative else (name, "")

    def _varies(self, name: str) -> bool:
        pde = self._pde
        return name in pde.fields or name in pde.complex_fields or name in pde.coefficients

    def _changes(self, node: Node) -> bool:
        """Whether a formula may differ from step to step."""
        return any(name == "t" or self._varies(self._split(name)[0]) for name in tree.names(node))


def _real(values: Any) -> Any:
    if np.iscomplexobj(values) and np.abs(np.imag(values)).max() > 1e-12 * np.abs(values).max():
        raise InputError("a complex value stands where a real one is needed; use abs, re or im.")
    return np.real(values)
