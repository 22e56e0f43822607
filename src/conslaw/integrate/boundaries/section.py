"""A problem on several axes, cut down to one line across a pair of its walls.

Derivatives along the walls are dropped, the axis across them is called x, and the other coordinates
become constants. What is left is a problem in one dimension, so its conditions are counted and its
closures chosen as any other's are. If that would lose the highest derivative across the walls, as
in u_xyy between a bottom and a top, each derivative along them becomes a factor instead.
"""

import functools
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import Derivative
from conslaw.algebra.variables import Jet, KnownFunction
from conslaw.arrays import Array
from conslaw.errors import ConslawWarning, InputError, collected_warnings
from conslaw.grid.axes import END_NAMES, Axis, Grid, by_axis, by_coordinate
from conslaw.grid.boundaries import SIDES, Boundary
from conslaw.pde import dispersion
from conslaw.pde.coordinates import Coordinates
from conslaw.pde.pde import Pde
from conslaw.pde.structure import jets_of
from conslaw.problem.data.given_functions import BoundaryValue
from conslaw.problem.experiment import Experiment
from conslaw.scheme.scheme import Member, Scheme
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node, substitute


@dataclass(frozen=True, eq=False, kw_only=True)
class Section(Experiment):
    """The problem on the line, which remembers what it was cut from."""

    whole: Experiment
    #: The name that its x has there.
    axis: str


@dataclass(frozen=True)
class WallValue:
    """A condition on a whole wall. As a function of time alone, it is its largest value there."""

    value: BoundaryValue
    wall: Mapping[str, Array]

    def __call__(self, times: Array, places: object = None) -> Array:
        values = self.at({name: along.reshape(-1) for name, along in self.wall.items()}, times)
        largest = np.abs(values).argmax(axis=0)[None]
        return np.asarray(np.take_along_axis(values, largest, axis=0)[0])

    def at(self, places: Mapping[str, Array], times: Array) -> Array:
        """[place, *times.shape]"""
        columns = {name: along.reshape(-1, *[1] * times.ndim) for name, along in places.items()}
        return self.value(times, columns)

    def derivative(self, time: int = 1) -> "WallValue":
        return replace(self, value=self.value.derivative(time))


@dataclass(frozen=True)
class _OnLine:
    """A function of several coordinates, as one of x along a line."""

    function: Any
    axis: str
    others: Mapping[str, float]

    def __call__(self, places: Any, t: ArrayLike) -> Any:
        return self.function({**self.others, self.axis: by_coordinate(places)["x"]}, t)

    def derivative(self, space: Any = 0, time: int = 0) -> "_OnLine":
        along = {self.axis: by_axis(space).get("x", 0)}
        return replace(self, function=self.function.derivative(along, time))

    @property
    def is_tabulated(self) -> bool:
        return bool(self.function.is_tabulated)


def section_across(experiment: Experiment, number: int, node: Sequence[Any] = ()) -> Section:
    """The line along this axis through the node with these indices in x, y and z.

    By default that is where the initial data are largest, among the lines with a regular PDE.
    """
    grid = experiment.grid
    axis, sizes = grid.axes[number], np.abs(experiment.initial).max(axis=0)
    if number:
        sizes[..., grid.axes[0].singular_nodes] = -1
    node = node or np.unravel_index(sizes.argmax(), grid.shape)[::-1]
    others = {a.name: float(a.nodes[k]) for a, k in zip(grid.axes, node, strict=True) if a != axis}
    line = [slice(None) if a is axis else k for a, k in zip(grid.axes, node, strict=True)]
    swap = {"x": axis.name, axis.name: "x"}
    constants = {swap.get(name, name): value for name, value in others.items()}

    def on_line(end: Boundary, place: float) -> Boundary:
        if end.solution:
            return replace(end, solution=_OnLine(end.solution, axis.name, others))
        places = grid.coordinates() | {axis.name: np.array(place)}
        wall = dict(zip(places, np.broadcast_arrays(*places.values()), strict=True))
        conditions = {
            key: WallValue(value, wall) if isinstance(value, BoundaryValue) else value
            for key, value in end.conditions.items()
        }
        return replace(end, conditions=conditions)

    low, high = (on_line(f.boundary, f.position) for f in grid.faces if f.number == number)
    scheme = _restricted(experiment.scheme, swap, constants, _factor(experiment, axis, node))
    changes = {
        "member": Member(scheme, experiment.member.parameters),
        "grid": Grid.line(axis.start, axis.spacing, axis.points, (low, high)),
        "initial": experiment.initial[:, *reversed(line)],
        "constants": {**experiment.constants, **constants},
        "symbol_values": {**experiment.symbol_values, **constants},
        "coefficients": {
            name: _OnLine(function, axis.name, others)
            for name, function in experiment.coefficients.items()
        },
    }
    entries = {entry.name: getattr(experiment, entry.name) for entry in fields(experiment)}
    return Section(**entries | changes, whole=experiment, axis=axis.name)


@contextmanager
def named_for_axis(axis: str) -> Iterator[None]:
    """Have errors and warnings about a section use the names of this axis and of its ends."""
    names = dict(zip(SIDES, END_NAMES[axis], strict=True))

    def renamed(text: str) -> str:
        text = re.sub(r"\b(left|right)\b(?! out)", lambda found: names[found[0]], text)
        return re.sub(r"(?<=\w_)x+\b|(?<=\bd)x\b", lambda found: axis * len(found[0]), text)

    try:
        with warnings.catch_warnings(), collected_warnings() as given:
            warnings.simplefilter("ignore")
            yield
    except InputError as error:
        problem = InputError(renamed(error.problem), key=renamed(error.key))
        raise problem.within(*(renamed(p) for p in error.places if p != error.key)) from None
    for text in given:
        warnings.warn(renamed(text), ConslawWarning, stacklevel=3)


def _factor(experiment: Experiment, axis: Axis, node: Sequence[Any]) -> Fraction:
    """What stands for a derivative along the walls: as a rule 0.

    Otherwise it is the κ of a solution exp(κx), with the sign for which the line is well-posed.
    """
    pde, grid = experiment.pde, experiment.grid
    held = jets_of(*pde.equations)
    order = max(v.along(axis.name) for v in held)
    if order % 2 or not order or any(v.space == v.along(axis.name) == order for v in held):
        return Fraction(0)
    values = dispersion.values_on_nodes(
        pde, grid.coordinates(), experiment.initial, experiment.coefficients, experiment.start
    )
    number = np.ravel_multi_index(tuple(node[::-1]), grid.shape)
    state = {name: float(on_nodes[number]) for name, on_nodes in values.items()}

    def growth(factor: Fraction) -> float:
        line = _restricted_pde(pde, {"x": axis.name, axis.name: "x"}, {}, factor)
        swapped = state | {"x": state[axis.name], axis.name: state["x"]}
        operator = dispersion.linearized(line, experiment.symbol_values, swapped)
        return float(dispersion.rates(operator, np.array([np.pi / axis.spacing])).real.max())

    size = 1 / Fraction(max(other.spacing * other.points for other in grid.axes))
    return min(size, -size, key=growth)


def _restricted(
    scheme: Scheme, swap: Mapping[str, str], constants: Mapping[str, float], factor: Fraction
) -> Scheme:
    """The scheme on the line. `swap` exchanges the names of x and of the axis across the walls."""
    pde, names = scheme.pde, {old: tree.Name(new) for old, new in swap.items()}

    @functools.cache
    def visit(node: Node) -> Node:
        match node:
            case tree.Apply(Derivative(axis=axis, count=count), operand):
                if axis == swap["x"]:
                    return tree.Apply(Derivative("x", count), visit(operand))
                number = tree.Number(factor**count)
                return tree.Product((number, visit(operand))) if factor else number
            case tree.Name(name):
                return names.get(name, node)
        return tree.map_children(node, visit)

    equations = tuple(visit(scheme.without_definitions(each)) for each in scheme.equations)
    pde = _restricted_pde(pde, swap, constants, factor)
    return replace(scheme, pde=pde, definitions={}, equations=equations, laws={})


def _restricted_pde(
    pde: Pde, swap: Mapping[str, str], constants: Mapping[str, float], factor: Fraction
) -> Pde:
    axis, names = swap["x"], {old: tree.Name(new) for old, new in swap.items()}

    def known(function: KnownFunction) -> KnownFunction:
        text = write_text(substitute(parse(function), names))
        return KnownFunction(text, ["x"] * (axis in function.axes), function.in_time)

    def on_line(jet: Jet) -> Polynomial[Jet]:
        quantity = known(jet.quantity) if isinstance(jet.quantity, KnownFunction) else jet.quantity
        scale = factor ** (jet.space - jet.along(axis))
        return Polynomial.variable(Jet(quantity, jet.along(axis), jet.time)) * scale

    return replace(
        pde,
        equations=tuple(jets.substitute(p, on_line) for p in pde.equations),
        constraints=tuple(jets.substitute(p, on_line) for p in pde.constraints),
        eliminated={name: jets.substitute(p, on_line) for name, p in pde.eliminated.items()},
        constants={**pde.constants, **{name: repr(value) for name, value in constants.items()}},
        coefficient_functions={name: known(f) for name, f in pde.coefficient_functions.items()},
        variables=Coordinates(),
        axes=("x",),
        laws={},
    )
