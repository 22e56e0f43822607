"""Python functions as data. Each becomes a formula if it can, and otherwise a table of values."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from inspect import isfunction, signature
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Grid, Places, by_coordinate, shape_of
from conslaw.grid.splines import Tabulated
from conslaw.io.config.entry import Entry
from conslaw.pde.coordinates import Coordinates
from conslaw.problem.data.given_functions import tabulate
from conslaw.problem.times import RunTimes
from conslaw.syntax.evaluation import evaluate
from conslaw.syntax.parser import parse
from conslaw.syntax.tracing import traced_formula

#: A table of a function goes on for this many nodes beyond each end, for the widest stencils.
_MARGIN = 16
#: A table that follows its function less closely than this is warned of.
_ACCURATE = 1e-8
_MOST_CHECKS = 64


@dataclass(frozen=True, eq=False)
class UserFunction:
    """A caller's function, and which coordinate each of its arguments is."""

    entry: Entry
    function: Callable[..., Any]
    arguments: tuple[str, ...]
    variables: Coordinates

    @staticmethod
    def of(entry: Entry, variables: Coordinates, lone: str, grid: Grid) -> "UserFunction":
        """The arguments go by their names. Otherwise they are the axes in turn, and then t.

        A single one without a known name is `lone`.
        """
        function, names = _by_position(entry.value)
        axes = [axis.name for axis in grid.axes]
        meanings = {name: name for name in (*axes, "t")}
        meanings |= {variables.space: "x", variables.time: "t"}
        meanings.setdefault("time", meanings.get("T", meanings["t"]))
        named = [meanings.get(name, "") for name in names] or [""]
        if len(names) > len(axes) + 1:
            raise entry.error(
                f"the function takes {', '.join(names)}; give one of {', '.join(axes)}, of t, or "
                f"of {', '.join(axes)} and t."
            )
        free = [name for name in (*axes, "t") if name not in named] if len(named) > 1 else [lone]
        arguments = tuple(name or free.pop(0) for name in named)
        return UserFunction(entry, function, arguments, variables)

    def __call__(self, places: Places, t: Any) -> Any:
        """Its values, real or complex, even if it takes only one number at a time."""
        values, shape = {**by_coordinate(places), "t": t}, shape_of(places, t)
        for function in (self.function, np.vectorize(self.function, otypes=[complex])):
            try:
                with np.errstate(all="ignore"):
                    # Copies, since a function may write to its arguments.
                    result = function(*(np.copy(values[name])[()] for name in self.arguments))
                result = np.broadcast_to(np.asarray(result, np.complex128), shape)
                return result if result.imag.any() else result.real
            except Exception as error:  # The caller's code may fail in any way.
                failure = error
        raise self.entry.error(
            f"calling the function with {' and '.join(self.arguments)} gave no number for each "
            f"point ({type(failure).__name__}: {failure})."
        ) from failure

    def formula(self, places: Places, timing: RunTimes) -> str | None:
        """The text, in the author's variables, of a formula that has its values at these places."""
        names = {"x": self.variables.space, "y": "y", "z": "z", "t": self.variables.time}
        # A table would blur a jump in time, and could miss a pulse altogether.
        branches = 10 if "t" in self.arguments else 0
        text = traced_formula(self.function, [names[name] for name in self.arguments], branches)
        if text is None:
            return None
        with suppress(InputError):
            for time in np.linspace(timing.start, timing.end, 16 if "t" in self.arguments else 1):
                expected = self(places, time)
                at = {**by_coordinate(places), "t": time}
                values = evaluate(parse(text), {names[name]: at[name] for name in at})
                size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
                if np.any(np.abs(values - expected) > 1e-11 * size):
                    return None
            return text
        return None

    def table(self, grid: Grid, timing: RunTimes, at: float | None) -> Tabulated:
        """Its values over the run: on and between the nodes, or `at` one x."""
        if grid.dimensions > 1 and self.arguments != ("t",):
            return self._table_over_axes(grid, timing)
        x = self._nodes(grid, timing.start) if at is None and "x" in self.arguments else None
        if x is not None and "t" not in self.arguments:
            return Tabulated({"x": x}, self._finite(x, timing.start))

        def values(x: Array | None, times: Array) -> Any:
            if x is None:
                return self._finite(at or 0.0, times)
            return np.stack([self._finite(x, time) for time in times], axis=-1)

        checks = timing.sampled()
        if x is not None:
            checks = np.append(checks[: -1 : max(1, checks.size // _MOST_CHECKS)], timing.end)
        table, error = tabulate(values, x, checks)
        if error > _ACCURATE:
            self.entry.warn(
                f"the function is used through a table of {table.values.size:,} values, which "
                f"follows it only to {error:.1g} of its size. Write it as a formula, or with "
                "NumPy's elementwise functions alone."
            )
        return table

    def _table_over_axes(self, grid: Grid, timing: RunTimes) -> Tabulated:
        if "t" in self.arguments:
            raise self.entry.error(
                "on several axes, a function of space and time cannot be tabulated. Write it as a "
                "formula, or with NumPy's elementwise functions alone."
            )
        values = self(grid.coordinates(), timing.start)
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            raise self.entry.error(f"the value is not finite at {grid.describe_node(bad[0])}.")
        return Tabulated({axis.name: axis.nodes for axis in grid.axes}, values.T)

    def _nodes(self, grid: Grid, time: float) -> Array:
        """The nodes and the points halfway, with a margin if the function has values there."""
        wide = grid.start + grid.dx / 2 * np.arange(-2 * _MARGIN, 2 * (grid.points + _MARGIN))
        with suppress(InputError):
            self._finite(wide, time)
            return wide
        return grid.start + grid.dx / 2 * np.arange(2 * grid.points - 1)

    def _finite(self, x: Any, t: Any) -> Any:
        values = self(x, t)
        if not np.isfinite(values).all():
            x, t = (np.broadcast_to(v, values.shape)[~np.isfinite(values)][0] for v in (x, t))
            raise self.entry.error(f"the value is not finite at x = {x:.6g}, t = {t:.6g}.")
        return values


def _by_position(function: Callable[..., Any]) -> tuple[Callable[..., Any], list[str]]:
    """The function with its arguments given by position, and their names if those are known."""
    signed = function.pyfunc if isinstance(function, np.vectorize) else function
    try:
        parameters = (
            [] if isinstance(signed, np.ufunc) else [*signature(signed).parameters.values()]
        )
    except (TypeError, ValueError):
        parameters = []
    parameters = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    needed = [p for p in parameters if p.default is p.empty] or parameters[:1]
    # What follows a keyword that `functools.partial` has bound can only be given by keyword.
    keywords = [p.name for p in needed if p.kind is p.KEYWORD_ONLY]
    count = len(needed) - len(keywords)

    def call(*values: Any) -> Any:
        return function(*values[:count], **dict(zip(keywords, values[count:], strict=True)))

    names = [parameter.name for parameter in needed]
    # An interpolant calls its argument x, whatever it stands for.
    is_anonymous = names == ["x"] and not isfunction(function)
    return call if keywords else function, [] if is_anonymous else names
