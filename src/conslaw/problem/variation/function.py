"""A given function as one formula, to be evaluated or bounded at many places and times at once."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.grid.splines import Tabulated
from conslaw.problem.data.given_functions import Formula, GivenFunction
from conslaw.problem.times import RunTimes
from conslaw.syntax import tree
from conslaw.syntax.intervals import Bounds, Interval
from conslaw.syntax.tree import Node, substitute

#: The most intervals that a search holds.
MOST_INTERVALS = 2**20

#: A flat array for each coordinate.
Places = Mapping[str, Array]


class TooIntricateError(Exception):
    """A function has so many jumps or pulses that the steps cannot follow."""


class FunctionOfTime:
    """A given function at some places, over the span of a run.

    Parameters
    ----------
    formula
        The function.
    places
        Arrays of each coordinate that broadcast together, such as a grid's.
    timing
        The span, and the step that times are counted in.
    """

    def __init__(self, formula: Formula, places: Mapping[str, Any], timing: RunTimes) -> None:
        self.formula, self.timing = formula, timing
        self.span = (timing.end - timing.start) / timing.dt
        #: The functions in it that have no formula, by their names in `root`.
        self.opaque: dict[str, GivenFunction] = {}
        #: One tree in the coordinates, t, and those names.
        self.root = self._inlined(formula)
        tables = {name: f for name, f in self.opaque.items() if isinstance(f, Tabulated)}
        #: The tables over time.
        self.records = [table for table in tables.values() if table.t is not None]
        self._knots = self.in_steps(np.unique(np.concatenate([[], *(r.t for r in self.records)])))
        self._places = {name: np.asarray(values) for name, values in places.items()}
        self._timed = {"t", *self.opaque} - {name for name in tables if tables[name].t is None}
        self._spatial = {*places, *self.opaque} - {n for n in tables if [*tables[n].knots] == ["t"]}
        #: The whole formula, and those of its parts that change in time.
        self.parts = [
            node
            for node in filter(self.is_timed, tree.walk(self.root))
            if node is self.root or not isinstance(node, tree.Name | tree.Reciprocal)
        ]

    def is_timed(self, node: Node) -> bool:
        """Whether this part changes in time."""
        return not self._timed.isdisjoint(tree.names(node))

    def places_for(self, node: Node) -> Places:
        """The places at which this part takes all of its values."""
        held = tree.names(node) & self._spatial
        axes = self._places if held & self.opaque.keys() else held
        places = {name: v if name in axes else v.flat[:1] for name, v in self._places.items()}
        return dict(zip(places, map(np.ravel, np.broadcast_arrays(*places.values())), strict=True))

    def values(self, at: Places, times: Array) -> dict[str, Any]:
        """Those of the names in `root`."""
        return {**at, "t": times, **{name: f(at, times) for name, f in self.opaque.items()}}

    def bounds(self, at: Places, starts: Array, ends: Array) -> Bounds:
        """Over these times. An opaque function is taken to lie between its values at their ends."""
        intervals = {"t": Interval(starts, ends)}
        for name, function in self.opaque.items():
            first, last = np.real(function(at, starts)), np.real(function(at, ends))
            intervals[name] = Interval(np.minimum(first, last), np.maximum(first, last))
        return Bounds(intervals, at)

    def knots_within(self, low: Array, high: Array) -> Any:
        """How many values its records have between so many steps from the start."""
        return np.searchsorted(self._knots, high) - np.searchsorted(self._knots, low)

    def time_at(self, steps: Array) -> Array:
        """So many steps after the start."""
        return self.timing.start + steps * self.timing.dt

    def in_steps(self, times: Array) -> Array:
        """The inverse of `time_at`."""
        return (times - self.timing.start) / self.timing.dt

    def _inlined(self, formula: Formula) -> Node:
        used, parts = tree.names(formula.root), dict[str, Node]()
        for name in used.intersection(formula.values):
            parts[name] = tree.Number(Fraction(formula.values[name]))
        for name in used.intersection(formula.functions):
            function = formula.functions[name]
            if isinstance(function, Formula):
                parts[name] = self._inlined(function)
            else:
                parts[name] = tree.Name(label := f"function {len(self.opaque)}")
                self.opaque[label] = function
        return substitute(formula.root, parts)


def chosen(places: Places, indices: Any) -> Places:
    """The places with these indices."""
    return {name: values[indices] for name, values in places.items()}
