"""Initial data given node by node: in a file, as arrays, or packed into a stored config."""

import base64
import binascii
import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError, located
from conslaw.io.config.entry import Entry
from conslaw.io.config.formulas import check_coverage, field_names, parts_of
from conslaw.io.data.binary import read_hdf5, read_npy
from conslaw.io.data.tables import Table, read_table
from conslaw.pde.pde import Pde
from conslaw.problem.experiment import Grid
from conslaw.problem.solution import real_data

#: Up to this many values are packed into the stored config; more are named by file and digest.
_MOST_PACKED = 250_000
#: How far a file's x may be from its node, in grid spacings: spreadsheets save what they display.
_NODE_SLACK = 0.2
#: How far a repeated endpoint may be from the first value, as a fraction of the data's height.
_REPEAT_SLACK = 1e-3


def read_samples(entry: Entry, pde: Pde, grid: Grid) -> tuple[Array, dict[str, Any]]:
    """The data, of shape (fields, points), and the settings that give them again."""
    if not isinstance(entry.value, Mapping):
        entry = replace(entry, value={"file": entry.value})
    given = entry.keys(("file", "base64"), others=True)
    with entry.located():
        if given["file"]:
            return _from_file(entry.keys(("file", "sha256")), pde, grid)
        if given["base64"]:
            table = _unpacked(entry.keys(("base64",))["base64"].text(), pde)
        else:
            table = _from_arrays(entry.keys(field_names(pde)))
        data = _on_grid(table, pde, grid)
    return data, packed(data)


def packed(data: Array) -> dict[str, Any]:
    return {"base64": base64.b64encode(_bytes(data)).decode()}


def interpolated(data: Array, coarse: Grid, fine: Grid) -> Array:
    """`data` on a finer grid of the same interval, by a quintic spline."""
    if coarse.points == fine.points:
        return data
    from scipy.interpolate import make_interp_spline

    # Nodes from across the seam on each side keep the spline of a ring smooth there.
    margin = 0 if coarse.boundaries else min(coarse.points, 16)
    nodes = np.arange(-margin, coarse.points + margin)
    x, values = coarse.start + coarse.dx * nodes, data[:, nodes % coarse.points]
    return np.ascontiguousarray(make_interp_spline(x, values, min(5, x.size - 1), axis=1)(fine.x))


def _from_file(entry: Entry, pde: Pde, grid: Grid) -> tuple[Array, dict[str, Any]]:
    path = entry["file"].file()
    with entry["file"].located():
        table = _read(path, pde, grid)
        with located(str(path)):
            data = _on_grid(table, pde, grid)
    digest = hashlib.sha256(_bytes(data)).hexdigest()
    if entry["sha256"] and entry["sha256"].word() != digest:
        raise entry["sha256"].error(
            f"{path} no longer holds the data that this config was made with. Restore the file, "
            "or remove this key to use it as it is."
        )
    named = {"file": str(path.absolute()), "sha256": digest}
    return data, packed(data) if data.size <= _MOST_PACKED else named


def _read(path: Path, pde: Pde, grid: Grid) -> Table:
    match path.suffix.casefold():
        case ".npy":
            return read_npy(path)
        case ".h5" | ".hdf5" | ".nc":
            return read_hdf5(path, ("x", *field_names(pde)), most=grid.points + 1)
        case ".xlsx" | ".xls" | ".ods" | ".npz" | ".mat":
            raise InputError(f"cannot read {path}; save the data as .csv, .npy or .h5.")
    return read_table(path, _headings(pde), least_columns=len(pde.fields), most=grid.points + 1)


def _unpacked(text: str, pde: Pde) -> Table:
    try:
        values = np.frombuffer(base64.b64decode(text, validate=True), "<f8")
        return Table(list(values.reshape(len(pde.fields), -1)), pde.fields)
    except (binascii.Error, ValueError):
        raise InputError("the packed data are damaged; give the data in a file.") from None


def _from_arrays(entry: Entry) -> Table:
    columns = []
    for name, values in entry.value.items():
        if not isinstance(values, list | np.ndarray):
            raise entry[name].error("give all fields as lists of values, or all as formulas.")
        if not isinstance(values, np.ndarray):
            items = (replace(entry[name], value=value) for value in values)
            values = np.array(
                [i.value if type(i.value) in (float, complex) else i.number() for i in items]
            )
        if values.ndim != 1 or values.dtype.kind not in "iufc":
            raise entry[name].error("expected one number for each node.")
        columns.append(values)
    return Table(columns, tuple(entry.value))


def _on_grid(table: Table, pde: Pde, grid: Grid) -> Array:
    columns = _named_columns(table, pde, grid)
    for column in columns.values():
        if len(column) not in (grid.points, grid.points + (not grid.boundaries)):
            raise _wrong_length(len(column), grid)
    if len({len(column) for column in columns.values()}) > 1:
        raise InputError("the columns differ in length; give one value of each for every node.")
    x = columns.pop("x", None)
    check_coverage(columns, pde)
    fields = {
        field: real_data(column, name) if part is None else (column.real, column.imag)[part]
        for name, column in columns.items()
        for field, part in parts_of(name, pde).items()
    }
    with np.errstate(over="ignore"):
        data = np.array([fields[field] for field in pde.fields], np.float64)
    if not np.isfinite(data).all():
        row = np.isfinite(data).all(axis=0).argmin() + 1
        raise InputError(f"value {row} of the data is not a finite number; replace it.")
    if x is not None:
        _check_nodes(np.real(x), grid)
    elif np.any(np.abs(data[:, grid.points :] - data[:, :1]) > _REPEAT_SLACK * np.abs(data).max()):
        raise _wrong_length(data.shape[1], grid)
    return np.ascontiguousarray(data[:, : grid.points])


def _headings(pde: Pde) -> dict[str, str]:
    """The field that each heading stands for, in lower case and without punctuation."""
    known: dict[str, str] = {}
    for name, pair in pde.complex_fields.items():
        for field, words in zip(pair, (("re", "real"), ("im", "imag")), strict=True):
            forms = (form for word in words for form in (word, word + name, name + word))
            known |= dict.fromkeys(map(str.casefold, forms), field)
    for name in field_names(pde):
        known |= dict.fromkeys((name.casefold(), name.casefold().replace("_", "")), name)
    return known


def _named_columns(table: Table, pde: Pde, grid: Grid) -> dict[str, Any]:
    """The columns by their headings if those name the fields, and otherwise by their order."""
    known = _headings(pde) | {"x": "x"}
    headings = [h if h in known.values() else known.get(h.casefold()) for h in table.headings]
    if any(heading not in (None, "x") for heading in headings):
        for heading in filter(None, headings):
            if headings.count(heading) > 1:
                raise InputError(f"two columns are headed {heading}; remove or rename one.")
        return {h: column for h, column in zip(headings, table.columns, strict=True) if h}
    columns = list(table.columns)
    found = {"x": columns.pop(headings.index("x"))} if "x" in headings else {}
    names = pde.fields
    if any(map(np.iscomplexobj, columns)) and 2 * len(pde.complex_fields) == len(names):
        names = tuple(pde.complex_fields)
    if not found and len(columns) > 1 and (len(columns) > len(names) or _is_x(columns[0], grid)):
        found["x"] = columns.pop(0)
    if len(columns) != len(names):
        raise InputError(
            f"found {'x and ' * bool(found)}{len(columns)} column(s) of values, but expected "
            f"{', '.join(names)}. Give one row for each node, or name the columns in a header."
        )
    return found | dict(zip(names, columns, strict=True))


def _is_x(column: Any, grid: Grid) -> bool:
    return len(column) >= grid.points and np.allclose(
        column[: grid.points], grid.x, 0, grid.dx / 99
    )


def _check_nodes(x: Array, grid: Grid) -> None:
    nodes = grid.start + grid.dx * np.arange(x.size)
    wrong = np.flatnonzero(~(np.abs(x - nodes) <= _NODE_SLACK * grid.dx))
    if wrong.size:
        i = wrong[0]
        raise InputError(
            f"value {i + 1} is at x = {x[i]:.10g}, but node {i + 1} of the grid is at "
            f"{nodes[i]:.10g}. The data run from {x[0]:.10g} to {x[-1]:.10g}; make grid.x, "
            "grid.dx and grid.endpoint match them."
        )


def _wrong_length(length: int, grid: Grid) -> InputError:
    repeat = "" if grid.boundaries else f", or {grid.points + 1} with the first repeated at the end"
    return InputError(
        f"there are {length} values, but the grid needs {grid.points}{repeat}. Change the data, "
        "or set grid.points (and grid.endpoint) to match."
    )


def _bytes(data: Array) -> bytes:
    return data.astype("<f8").tobytes()
