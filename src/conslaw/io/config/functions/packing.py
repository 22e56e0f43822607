"""Arrays as text in a stored config, so that a result repeats without any other file."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.grid.axes import Grid
from conslaw.grid.calculus import interpolant
from conslaw.grid.splines import Tabulated
from conslaw.io.config.entry import Entry
from conslaw.problem.experiment import Experiment

_DAMAGED = "the packed data are damaged; give the data in a file."


def as_bytes(values: Array) -> bytes:
    """The values as little-endian doubles."""
    return values.astype("<f8").tobytes()


def packed(values: Array) -> dict[str, Any]:
    """The values, to the last bit, as plain data.

    >>> packed(np.array([1.0]))
    {'base64': 'AAAAAAAA8D8='}
    """
    return {"base64": base64.b64encode(as_bytes(values)).decode()}


def unpacked(entry: Entry, shape: tuple[int, ...] = (-1,)) -> Array:
    """The values that `packed` gave this entry for."""
    text = entry.keys(("base64", "sha256")).required("base64", "AAAAAAAA8D8=").text()
    try:
        return np.frombuffer(base64.b64decode(text, validate=True), "<f8").reshape(shape)
    except ValueError:
        raise entry.error(_DAMAGED) from None


def has_sampled_data(experiment: Experiment) -> bool:
    """Whether its initial data are known at the nodes only, and must be carried to another grid."""
    initial = experiment.config.get("initial")
    return isinstance(initial, Mapping) and ("base64" in initial or "file" in initial)


def on_finer_grid(experiment: Experiment, fine: Grid) -> dict[str, Any] | None:
    """The value of `initial` that carries sampled data to a finer grid, by a quintic spline."""
    if not has_sampled_data(experiment):
        return None
    data, coarse = experiment.initial, experiment.grid
    if coarse.shape == fine.shape:
        return packed(data)
    jumps = coarse.jumps or (0.0,) * len(data)
    splines = [interpolant(values, coarse, jump) for values, jump in zip(data, jumps, strict=True)]
    return packed(np.array([spline(fine.coordinates(), 0.0) for spline in splines]))


def packed_table(table: Tabulated) -> dict[str, Any]:
    """A spline's table as plain data."""
    arrays = {**table.knots, "real": table.values.real}
    if np.iscomplexobj(table.values):
        arrays["imaginary"] = table.values.imag
    settings = {key: packed(values) for key, values in arrays.items()}
    return {**settings, "degree": table.degree}


def unpacked_table(entry: Entry) -> Tabulated:
    """The spline that `packed_table` gave this entry for."""
    entry = entry.keys((*"xyzt", "real", "imaginary", "degree"))
    knots = {name: unpacked(entry[name]) for name in "xyzt" if entry[name]}
    axes = list(knots.values())
    shape = tuple(nodes.size for nodes in axes)
    values: Any = unpacked(entry["real"], shape)
    if entry["imaginary"]:
        values = values + 1j * unpacked(entry["imaginary"], shape)
    is_ordered = all(nodes.size > 1 and np.all(np.diff(nodes) > 0) for nodes in axes)
    if not (axes and is_ordered and np.isfinite(values).all()):
        raise entry.error(_DAMAGED)
    return Tabulated(knots, values, entry.required("degree", "5").count(15))
