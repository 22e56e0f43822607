"""A given function as a config writes it: a formula, a file, an array or a Python function."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from conslaw.errors import InputError, located
from conslaw.io.config import resampling
from conslaw.io.config.callables import UserFunction
from conslaw.io.config.entry import Entry
from conslaw.io.config.stored_arrays import packed_table, unpacked_table
from conslaw.io.data import records
from conslaw.io.data.binary import read_surface
from conslaw.io.data.tables import Table, plain_heading
from conslaw.problem.experiment import Grid
from conslaw.problem.given_functions import Formula, Tabulated
from conslaw.problem.grid_calculus import interpolant
from conslaw.problem.model import Model
from conslaw.problem.times import Timing
from conslaw.syntax import tree
from conslaw.syntax.derivatives import substitute
from conslaw.syntax.evaluation import check_names
from conslaw.syntax.parser import parse

_FILE_KEYS = ("file", "column", "interpolate", "scale", "offset")


class FunctionValue(NamedTuple):
    """A function, maybe complex, and the plain data that give it again."""

    formula: Formula
    settings: Any


@dataclass(frozen=True, eq=False)
class FunctionReader:
    """Reads functions in the names of one PDE, for one grid and span of time."""

    model: Model
    grid: Grid
    timing: Timing
    #: The one x at which the functions are wanted, if they are boundary values.
    at: float | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)

    def read(self, entry: Entry, of: str = "x") -> FunctionValue:
        """The function in any form. A file, or a Python function of one argument, is one `of`."""
        if callable(entry.value):
            function = UserFunction.of(entry, self.model.pde.variables, of[0])
            if (text := self.traced(function)) is not None:
                return self.read(replace(entry, value=text))
            return _from_table(entry, function.table(self.grid, self.timing, self.at))
        if isinstance(entry.value, list | np.ndarray):
            return _from_table(entry, self._from_array(entry, of))
        if is_data_file(entry):
            entry = replace(entry, value={"file": entry.value})
        if not isinstance(entry.value, Mapping):
            return FunctionValue(self.formula(entry, entry.text()), entry.text())
        if entry["table"]:
            table = unpacked_table(entry.keys(("table",))["table"])
        else:
            table = self._from_file(entry.keys(_FILE_KEYS), of)
        with entry.located():
            self._check_extent(table)
        return _from_table(entry, table)

    def traced(self, function: UserFunction) -> str | None:
        """A Python function as the text of a formula, if it is one."""
        x = self.grid.x if self.at is None else np.array([self.at])
        return function.formula(self.model.pde.variables, x, self.timing)

    def formula(self, entry: Entry, text: str) -> Formula:
        """A formula in the author's variables, the constants, coefficients and parameters."""
        space, time = self.model.pde.variables
        names = [space, time, *self.model.constants, *self.model.coefficients, *self.parameters]
        # Space may always go by x, but a stray t is more likely meant as an optician's space.
        if "x" not in names:
            names.append("x")
        with entry.located():
            root = parse(text)
            check_names(root, names)
        if (space, time) != ("x", "t"):
            root = substitute(root, {space: tree.Name("x"), time: tree.Name("t")})
        return self.model.formula(entry.path[-1], root, self.parameters)

    def _from_array(self, entry: Entry, of: str) -> Tabulated:
        if of != "x":
            raise entry.error(
                "an array has no times. Give a function, such as "
                "scipy.interpolate.CubicSpline(times, values), or a file."
            )
        with entry.located():
            (values,) = resampling.at_nodes(None, [entry.array()], self.grid)
            records.check_finite([values])
        return interpolant(values, self.grid)

    def _from_file(self, entry: Entry, of: str) -> Tabulated:
        path = entry.required("file", "data.csv").file()
        degree = resampling.read_degree(entry["interpolate"])
        if degree is None and "t" in of:
            degree = resampling.SMOOTH
        wanted = entry["column"].text() if entry["column"] else None
        with entry["file"].located():
            if of == "xt":
                table = _surface(path, wanted or entry.path[-1], degree)
            else:
                table = self._curve(path, entry.path[-1], wanted, of, degree)
        scale = entry["scale"].number(self.model.constants) if entry["scale"] else 1.0
        offset = entry["offset"].number(self.model.constants) if entry["offset"] else 0.0
        table = replace(table, values=scale * table.values + offset)
        if degree and of != "xt":
            resampling.warn_of_overshoot(table, entry)
        return table

    def _curve(
        self, path: Path, name: str, wanted: str | None, of: str, degree: int | None
    ) -> Tabulated:
        """One column of a file, as a function of x or of t."""
        headings = coordinate_headings(self.model)
        names = {*headings[of], plain_heading(name), plain_heading(wanted or name)}
        table = records.read_columns(path, names, least_columns=2 if degree else 1)
        with located(str(path)):
            if len(table.columns) == 1 and not degree:
                x, values = None, table.columns[0]
            else:
                coordinate = records.coordinate_column(table, headings[of])
                _check_coordinate(table, coordinate, of, headings)
                column = _value_column(table, coordinate, name, wanted)
                x, values = table.columns[coordinate], table.columns[column]
            if degree:
                nodes, values = records.increasing(of, x, values)
                if of == "t":
                    return Tabulated(None, nodes, values, degree)
                return Tabulated(nodes, None, values, degree)
            (values,) = resampling.at_nodes(x, [values], self.grid)
            records.check_finite([values])
        return interpolant(values * 1.0, self.grid)

    def _check_extent(self, table: Tabulated) -> None:
        if table.x is not None:
            resampling.check_covers(table.x, self.grid)
        if table.t is None:
            return
        (first, last), start, end = table.t[[0, -1]], self.timing.start, self.timing.end
        rounding = 1e-6 * np.diff(table.t).min()
        cures = []
        if not first - rounding <= start < last:
            cures.append(f"time.start to {first:.15g}")
        if not first < end <= last + rounding:
            cures.append(f"time.end to at most {last:.15g}")
        if cures:
            raise InputError(
                f"the record runs from t = {first:.15g} to {last:.15g}, but the run from "
                f"{start:.15g} to {end:.15g}. Set {' and '.join(cures)}."
            )


def is_data_file(entry: Entry) -> bool:
    """Whether the value is the bare name of a file of data."""
    return (entry.word() or "").endswith(records.DATA_SUFFIXES)


def coordinate_headings(model: Model) -> dict[str, set[str]]:
    """How a column of x and one of t may be headed. The author's names take precedence."""
    space, time = map(plain_heading, model.pde.variables)
    usual = {name: set(headings) for name, headings in records.COORDINATE_HEADINGS.items()}
    if space in usual["t"] or model.pde.variables.time in ("x", "z"):
        # The PDE evolves in distance, so its data are given over physical time.
        usual = {"x": usual["t"] | {"x"}, "t": usual["x"]}
    return {"x": usual["x"] - {time} | {space}, "t": usual["t"] - {space} | {time}}


def _from_table(entry: Entry, table: Tabulated) -> FunctionValue:
    formula = Formula(entry.path[-1], tree.Name("table"), {}, {"table": table})
    return FunctionValue(formula, {"table": packed_table(table)})


def _surface(path: Path, name: str, degree: int | None) -> Tabulated:
    x, t, values = read_surface(path, name)
    with located(str(path)):
        t, *columns = records.increasing("t", t, *values.T)
        x, *rows = records.increasing("x", x, *np.transpose(columns))
    return Tabulated(x, t, np.transpose(rows), degree or resampling.SMOOTH)


def _check_coordinate(table: Table, index: int, of: str, headings: dict[str, set[str]]) -> None:
    heading = table.label(index)
    if plain_heading(heading) in (headings["x"] | headings["t"]) - headings[of]:
        cure = "Add 'of: t' for a function of time" if of == "x" else "Give a record in time"
        raise InputError(f"the column '{heading}' is not {of}. {cure}.")


def _value_column(table: Table, coordinate: int, name: str, wanted: str | None) -> int:
    if wanted:
        if (index := table.find(wanted)) == coordinate:
            raise InputError(f"column {wanted} holds the coordinate; count the columns from 1.")
        return index
    others = records.value_columns(table, coordinate)
    named = [index for index in others if plain_heading(table.label(index)) == plain_heading(name)]
    if len(named or others) > 1:
        labels = [table.label(index) for index in others]
        raise InputError(
            f"there are {len(labels)} columns of values: {', '.join(labels[:20])}. Choose one, "
            f"as in column: {labels[0]}."
        )
    return (named or others)[0]
