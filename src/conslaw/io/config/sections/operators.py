"""`pde.operators` from files and Python functions, as tables that the PDE's document can hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from conslaw.algebra.space_operators import wave_vectors
from conslaw.grid.axes import Grid
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.reader import is_data_file
from conslaw.io.data.records import read_columns
from conslaw.pde.kernels import kernel_transform
from conslaw.pde.operators import length
from conslaw.pde.reading.operator_entries import PLACES, function_values, traced

#: A function's table goes on to this multiple of the grid's highest wavenumber, for finer runs.
_REACH = 4


def with_tables(operators: Entry, grid: Grid) -> Any:
    """The key's value, with a table for each file and for each function that is no formula."""
    if not operators.is_mapping:
        return operators.value
    return {name: _operator(operators[name], grid) for name in operators.value}


def _operator(entry: Entry, grid: Grid) -> Any:
    if not (entry.is_mapping and len(entry.value) == 1):
        return entry.value
    (kind,) = entry.value
    given = entry[kind]
    if kind not in PLACES:
        return entry.value
    if is_data_file(given):
        return {kind: _from_file(given, kind)}
    if given.is_mapping and given["file"]:
        return {kind: _from_file(given.keys(("file",))["file"], kind)}
    if callable(given.value):
        with given.located():
            formula = traced(given.value, kind, tuple(axis.name for axis in grid.axes))
            return {kind: formula} if formula else {"symbol": _sampled(given.value, kind, grid)}
    return entry.value


def _from_file(entry: Entry, kind: str) -> dict[str, Any]:
    with entry.located():
        columns = list(read_columns(entry.file(), (PLACES[kind], kind), least_columns=2).columns)
    if len(columns) not in (2, 3):
        raise entry.error(
            f"expected the columns {PLACES[kind]} and {kind}, and any imaginary part as a third, "
            f"but the file has {len(columns)}."
        )
    places, values, *imaginary = columns
    return {PLACES[kind]: np.real(places), "values": values + 1j * sum(imaginary)}


def _sampled(function: Any, kind: str, grid: Grid) -> dict[str, Any]:
    """In one dimension, at the very wavenumbers of this domain. In more, against their length."""
    if grid.dimensions == 1:
        count = _REACH * (grid.points + 1) // 2
        k = 2 * np.pi / grid.period * np.arange(-count, count + 1.0)
    else:
        k = np.linspace(0, _REACH * length(wave_vectors(grid.axes)).max(), 8193)
    if kind == "kernel":

        def kernel(at: Mapping[str, Any]) -> Any:
            return np.nan_to_num(
                function_values(function, [at["x"] if len(at) == 1 else length(at)])
            )

        vectors = {axis.name: k * (axis.name == "x") for axis in grid.axes}
        return {"k": k, "values": kernel_transform(kernel, vectors)}
    values = function_values(function, [k])
    if not np.isfinite(values[k == 0]).all():
        close, closer = (
            function_values(function, [k[-1] * np.array([h, -h])]) for h in (1e-9, 1e-10)
        )
        has_limit = np.allclose([*close, *closer], closer[0], rtol=1e-5, atol=0)
        values[k == 0] = closer.mean() if has_limit else 0
    return {"k": k, "values": values}
