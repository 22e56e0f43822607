"""Formulas in the fields at one time, as monitors and events hold them, evaluated by NumPy.

Such a formula may hold the coordinates, t, the constants and coefficients, the fields with their
derivatives, the PDE's operators, and the *reductions* `integral`, `maximum` and `minimum`. This
module says what it means, and refuses one that means nothing. For speed, `codegen` compiles the
monitors that it can.

As in an equation, a function of real fields is real: outside its domain it is NaN.
"""

import functools
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from conslaw import limits
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError, unknown
from conslaw.grid.axes import Grid
from conslaw.grid.calculus import quadrature_weights
from conslaw.problem.model import Model, NodalState
from conslaw.syntax import tree
from conslaw.syntax.derivatives import ZERO, derivative
from conslaw.syntax.evaluation import CONSTANTS, NOISE, check_names, evaluate
from conslaw.syntax.functions import FUNCTIONS, own_name
from conslaw.syntax.tree import Node

ReductionKind = Literal["integral", "maximum", "minimum"]

_REDUCTIONS: Mapping[str, ReductionKind] = {
    "integral": "integral",
    **dict.fromkeys(("maximum", "max"), "maximum"),
    **dict.fromkeys(("minimum", "min"), "minimum"),
}
#: An imaginary part up to this share of the largest modulus is round-off.
_ROUND_OFF = 1e-12


class FieldFormulas:
    """Evaluates formulas in the fields of a model, on a grid.

    >>> from conslaw.pde.loading import load_pde
    >>> pde, grid = load_pde("bbm"), Grid.line(start=0.0, dx=np.pi / 32, points=64)
    >>> formulas = FieldFormulas(Model(pde, {}, {}, {}), grid)
    >>> formula = formulas.expanded(pde.parse("maximum((u^2)_x)"))
    >>> round(formulas.number(formula, np.sin([grid.x]), time=0.0), 9)
    1.0
    """

    def __init__(self, model: Model, grid: Grid) -> None:
        self.model, self.grid, self._pde = model, grid, model.pde
        self._axes = [axis.name for axis in grid.axes]
        #: The parts of formulas that are the same at every step are found and evaluated once.
        self.is_steady = functools.cache(self._is_steady)
        self.steady_value = functools.cache(self._steady_value)
        #: The state in the evaluation under way, and the values found in it.
        self._state = self._no_state = NodalState(model, grid, 0.0, {})
        self._values: dict[Node | str, Any] = {}
        self._is_trial = False

    def expanded(self, node: Node) -> Node:
        """The formula with derivatives only of names, which is what the other methods take."""
        match node:
            case tree.Apply(operator, operand) if operator in [f"D{c}" for c in (*self._axes, "t")]:
                return self.derivative(self.expanded(operand), operator[1])
            case tree.Apply() | tree.Shift():
                raise InputError("there are no shifts or differences here; write u_x or (u^2)_x.")
            case tree.Call("laplacian", (operand,)):
                inner = self.expanded(operand)
                return tree.sum_of([self.derivative(inner, 2 * axis) for axis in self._axes])
            case tree.Call(name, _) if self._is_field(self.split(name)[0]):
                raise InputError(f"for {name} at one place, use output.probes.")
            case tree.Call(name, arguments) if not self._is_nonlocal(node):
                given = [*self.model.constants, *self._pde.coefficients, *self._axes, "t"]
                if own_name(name) not in {*FUNCTIONS, NOISE} and name not in {*given, *CONSTANTS}:
                    raise unknown("function", name, ["integral", *self._pde.operators, *FUNCTIONS])
                check_names(tree.Call(name, (ZERO,) * len(arguments)), given)
        return tree.map_children(node, self.expanded)

    def derivative(self, root: Node, letters: str) -> Node:
        """Of an expanded formula, along each of these coordinates in turn."""
        for letter in letters:
            root = self._differentiated(root, letter)
        return root

    def value(self, formula: Node, fields: Array, time: float) -> Any:
        """A number, or an array that broadcasts to the grid. It may be complex, or not finite."""
        self._state = NodalState.of(self.model, self.grid, time, fields)
        try:
            return self._value(formula)
        finally:
            self._state, self._values = self._no_state, {}

    def number(self, formula: Node, fields: Array, time: float) -> float:
        """The value of a formula that has passed `check` as a number."""
        return float(self._real(self.value(formula, fields, time)))

    def check(self, formula: Node, *, is_number: bool = False) -> None:
        """Raise an `InputError` unless the formula has a value, and if asked a single real one.

        The trial is on irregular fields, so that nothing is real or uniform by accident.
        """
        shape = len(self._pde.fields), *self.grid.shape
        fields = 1 + np.sin(np.arange(np.prod(shape), dtype=np.float64) ** 2).reshape(shape) / 2
        self._is_trial = True
        try:
            value = self.value(formula, fields, time=0.7)
            if is_number and np.ndim(value):
                raise InputError(
                    "this differs from node to node, but a monitor is one number. Put it inside "
                    "integral(...), maximum(...) or minimum(...); for its value at one place, use "
                    "output.probes."
                )
            if is_number:
                self._real(value)
        finally:
            self._is_trial = False

    def split(self, name: str) -> tuple[str, str]:
        """`u_xyt` is `("u", "xyt")`, and a name that is no derivative has no letters."""
        base, _, letters = name.rpartition("_")
        if self._is_function(name) or name in self.model.constants or not self._is_function(base):
            return name, ""
        return (base, letters) if letters and set(letters) <= {*self._axes, "t"} else (name, "")

    def jets(self, name: str) -> list[Jet]:
        """The derivative in space of a field that a name stands for: two if that is complex."""
        base, letters = self.split(name)
        return [self._jet(part, letters) for part in self._pde.complex_fields.get(base, [base])]

    def _is_steady(self, root: Node) -> bool:
        """Whether it is a formula in the coordinates, the constants and steady coefficients."""
        match root:
            case tree.Call() if self._is_nonlocal(root):
                return False
            case tree.Name(name) if type(root) is tree.Name:
                base, functions = self.split(name)[0], self._pde.coefficient_functions
                is_varying = functions[base].in_time if base in functions else self._is_field(base)
                return not (is_varying or name == "t")
        return all(map(self.is_steady, tree.children(root)))

    def _steady_value(self, root: Node) -> Any:
        """Of a formula that `is_steady`."""
        values = {name: self._named(name) for name in tree.names(root)}
        return evaluate(tree.product_of([root]), values)  # A divisor cannot stand alone.

    def _value(self, node: Node) -> Any:
        if self.is_steady(node):
            value = self.steady_value(node)
            if isinstance(node, tree.Reciprocal) and not np.any(self.steady_value(node.operand)):
                raise InputError("it divides by zero.")
            return value
        key = node.id if isinstance(node, tree.Name) else node
        if key not in self._values:
            with np.errstate(all="ignore"):
                self._values[key] = self._computed(node)
        return self._values[key]

    def _computed(self, node: Node) -> Any:
        match node:
            case tree.Name(name):
                return self._named(name)
            case tree.Reciprocal(operand):
                return 1 / np.asarray(self._value(operand))
            case tree.Call(name, (operand,)) if name in self._pde.operators:
                return self._multiplied(name, self._value(operand))
            case tree.Call(_, (operand,)) if kind := reduction_kind(node):
                return self._reduced(kind, self._value(operand))
        return self._applied(node)

    def _applied(self, node: Node) -> Any:
        """An operation or an elementary function, on the values of its operands."""
        operands: dict[str, Any] = {}

        def stand_in(child: Node) -> Node:
            if isinstance(child, tree.Number):
                return child
            value = self._value(child)
            if isinstance(node, tree.Call) and own_name(node.function) == "log":
                value = np.where(value == 0, np.finfo(float).tiny, value)  # So 0·log(0) is 0.
            operands[name := f"operand {len(operands)}"] = value
            return tree.Name(name)

        result = evaluate(tree.map_children(node, stand_in), operands)
        if np.iscomplexobj(result) and not any(map(np.iscomplexobj, operands.values())):
            return np.where(np.imag(result) == 0, np.real(result), np.nan)
        return result

    def _named(self, name: str) -> Any:
        model, pde, grid = self.model, self._pde, self.grid
        base, letters = self.split(name)
        if self._is_field(base):
            real, *imaginary = map(self._state.derivative, self.jets(name))
            return real + 1j * imaginary[0] if imaginary else real
        if base in model.coefficients:
            orders = {axis: letters.count(axis) for axis in self._axes}
            function = model.coefficients[base].derivative(orders, letters.count("t"))
            return function(grid.coordinates(), self._state.time)
        plain = {**CONSTANTS, **model.constants, **grid.coordinates(), "t": self._state.time}
        if name not in plain:
            given = [*pde.written_fields, *pde.complex_fields, *model.constants, *pde.coefficients]
            raise unknown("name", name, [*given, *self._axes, "t"])
        return plain[name]

    def _jet(self, field: str, letters: str) -> Jet:
        """A rate is that of an auxiliary field: v if v = u_t, and w_x if w_x = u_t."""
        if "t" in letters:
            for name, auxiliary in self._pde.auxiliary.items():
                if auxiliary.of == field:
                    return self._jet(name, letters.replace("t", "x" * auxiliary.integrations, 1))
            raise InputError(
                f"there are only derivatives of {field} in space here. Use the equation to replace "
                "the derivative in time."
            )
        if len(letters) > limits.PDE_ORDER:
            raise InputError(
                f"it has a derivative of order {len(letters)}; the limit is {limits.PDE_ORDER}."
            )
        return functools.reduce(Jet.raised, letters, Jet(field))

    def _differentiated(self, root: Node, letter: str) -> Node:
        """The chain rule sees each operator and reduction as a name, whose rate is given to it."""
        hidden: dict[str, Node] = {}
        rates: dict[str, Node] = {}

        def hide(node: Node) -> Node:
            match node:
                case tree.Call() if reduction_kind(node):
                    if letter == "t":
                        raise InputError("an integral, maximum or minimum has no rate here.")
                    rate: Node = ZERO
                case tree.Call(name, (operand,)) if name in self._pde.operators:
                    rate = tree.Call(name, (self._differentiated(operand, letter),))
                case tree.Name(name) if self._is_function(self.split(name)[0]):
                    rates[name] = tree.Name("{}_{}".format(*self.split(name)) + letter)
                    return node
                case _:
                    return tree.map_children(node, hide)
            name = f"call {len(hidden)}"
            hidden[name], rates[name] = node, rate
            return tree.Name(name)

        return tree.substitute(derivative(hide(root), letter, rates), hidden)

    def _reduced(self, kind: ReductionKind, values: Any) -> Any:
        if kind == "integral":
            return np.sum(self._weights * values)
        return (np.max if kind == "maximum" else np.min)(self._real(values))

    @functools.cached_property
    def _weights(self) -> Array:
        return self.grid.cell_volume * quadrature_weights(self.grid)

    def _multiplied(self, name: str, values: Any) -> Any:
        if np.iscomplexobj(values):
            return self._multiplied(name, values.real) + 1j * self._multiplied(name, values.imag)
        return sum(
            self.model.multiply(self.grid, part, values) * (1j if part.is_imaginary else 1)
            for part in self._pde.operators[name].parts
        )

    def _real(self, values: Any) -> Any:
        """What is real in the trial is always so, but for round-off."""
        if self._is_trial and np.abs(np.imag(values)).max() > _ROUND_OFF * np.abs(values).max():
            raise InputError(
                "a complex value stands where a real one is needed; use abs, re or im."
            )
        return np.real(values)

    def _is_field(self, name: str) -> bool:
        return name in self._pde.fields or name in self._pde.complex_fields

    def _is_function(self, name: str) -> bool:
        """Whether it is a field or a coefficient, and so has derivatives."""
        return self._is_field(name) or name in self._pde.coefficients

    def _is_nonlocal(self, call: tree.Call) -> bool:
        """Whether it is a reduction or an operator, and no elementary function."""
        is_operator = call.function in self._pde.operators and len(call.arguments) == 1
        return is_operator or bool(reduction_kind(call))


def reduction_kind(node: Node) -> ReductionKind | None:
    """Which reduction a node is, if it is one. With two arguments, `max` is the function."""
    if not isinstance(node, tree.Call):
        return None
    kind = _REDUCTIONS.get(node.function.casefold())
    if kind == "integral" and len(node.arguments) != 1:
        raise InputError(
            "integral takes one formula, and covers the whole grid. For a part of it, write "
            "integral((0 < x < 5)*u)."
        )
    return kind if len(node.arguments) == 1 else None
