"""A given function as a config writes it: a formula, a file, an array or a Python function."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from conslaw.grid.axes import Grid
from conslaw.grid.splines import Tabulated
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.packing import packed_table
from conslaw.problem.data.given_functions import Formula, GivenFunction
from conslaw.problem.model import Model
from conslaw.problem.times import RunTimes
from conslaw.syntax import tree
from conslaw.syntax.evaluation import check_names, without_noise
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import substitute

_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".npy", ".h5", ".hdf5", ".nc", ".nc4", ".cdf")
#: These cannot be read, which the reader of files says better than the parser of formulas.
_OTHER_SUFFIXES = (".xlsx", ".xls", ".ods", ".npz", ".mat")


@dataclass(frozen=True, eq=False)
class FunctionReader:
    """Reads functions in the names of one PDE, for one grid and span of time."""

    model: Model
    grid: Grid
    timing: RunTimes
    #: The one x at which the functions are wanted, if they are boundary values.
    at: float | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    #: Functions that a formula may use by name, as the data of `v` may use those of `eta`.
    earlier: Mapping[str, Formula] = field(default_factory=dict)

    def read(self, entry: Entry, of: str = "x") -> tuple[Formula, Any]:
        """The function, which may be complex, and the settings that give it again.

        `of` has a letter for each variable of values in a file, such as "x" or "xt". The first
        also serves a Python function of one argument whose name does not tell.
        """
        if is_data_file(entry):
            entry = entry.long_form("file")
        if callable(entry.value):
            from conslaw.io.config.functions.callables import UserFunction

            function = UserFunction.of(entry, self.model.pde.variables, of[0], self.grid)
            places = self.grid.coordinates()
            if self.at is not None:
                places["x"] = np.array([self.at])
            if (text := function.formula(places, self.timing)) is not None:
                return self.read(entry.holding(text))
            return _from_table(entry, function.table(self.grid, self.timing, self.at))
        if isinstance(entry.value, Mapping | list | np.ndarray):
            from conslaw.io.config.tabulated.functions import read_tabulated

            return _from_table(entry, read_tabulated(self, entry, of))
        return self.formula(entry, entry.text()), entry.text()

    def formula(self, entry: Entry, text: str) -> Formula:
        """A formula in the author's variables, the constants, coefficients and parameters."""
        model = self.model
        (space, time), across = model.pde.variables, [axis.name for axis in self.grid.axes[1:]]
        names = [space, *across, time, *model.constants, *model.coefficients, *self.parameters]
        # Space may always be called x. Time may not be called t, which in fibre optics is space.
        if "x" not in names:
            names.append("x")
        with entry.located():
            root = parse(text)
            smooth, noise = without_noise(root, [*model.constants, *self.parameters])
            check_names(smooth, [*names, *self.earlier, *noise])
        replacements: dict[str, tree.Node] = {space: tree.Name("x"), time: tree.Name("t")}
        functions: dict[str, GivenFunction] = {}
        for name in tree.names(root).intersection(self.earlier):
            replacements[name] = self.earlier[name].root
            functions |= self.earlier[name].functions
        with entry.located():
            root = substitute(root, replacements)
            formula = model.formula(entry.path[-1], root, self.parameters)
        # On the axis of a radial problem, a formula such as sin(r)/r has its limit from inside.
        line = self.grid.axes[0]
        steps = {node: line.spacing / (-4 if node else 4) for node in line.singular_nodes}
        limits = tuple((line.start + line.spacing * node, step) for node, step in steps.items())
        return replace(formula, functions=functions | dict(formula.functions), limits_at=limits)


def is_data_file(entry: Entry) -> bool:
    """Whether the value is the bare name of a file of data."""
    return (entry.word() or "").endswith(_DATA_SUFFIXES + _OTHER_SUFFIXES)


def _from_table(entry: Entry, table: Tabulated) -> tuple[Formula, Any]:
    name = f"table of {entry.path[-1]}"
    formula = Formula(entry.path[-1], tree.Name(name), {}, {name: table})
    return formula, {"table": packed_table(table)}
