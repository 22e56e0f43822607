"""The version of the result format, and what a result says of itself apart from its arrays."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from conslaw.errors import InputError
from conslaw.integrate.monitors.monitor import Dimensions
from conslaw.integrate.monitors.profile import ProfileKind
from conslaw.integrate.summary import ByLaw, RunSummary
from conslaw.io.results.location import ResultFiles, is_journal, not_written_yet
from conslaw.syntax.documents import parse_yaml
from conslaw.version import VERSION

#: Of the results that this release writes, and the latest that it reads.
FORMAT_VERSION = 1

#: The datasets of a result that has no `layout` attribute to list them, apart from its fields.
_FIRST_LAYOUT = {
    **{name: (name,) for name in ("x", "t", "step_time", "law", "wall", "reference_x")},
    "invariant": ("step_time", "law"),
    "invariant_error": ("step_time", "law"),
    "local_residual": ("t", "law"),
    "solution_error": ("t",),
    "wall_flux": ("step_time", "law", "wall"),
    "restart_index": ("restart_index",),
    "restart": ("restart_index",),
}
#: Entries of a summary that are stored only if they hold something. A reader that does not know
#: them can then read every result that has no use for them.
_OPTIONAL_IN_SUMMARY = ("balanced", "warnings", "caveats", "boundaries")


@dataclass(frozen=True)
class Origin:
    """The experiment that a result came from, as plain data."""

    config: Mapping[str, Any]
    #: The text of the scheme's file.
    scheme: str
    #: These two are only nominal if the steps vary.
    steps: int
    frame_stride: int
    #: The dotted keys whose values were chosen for this `time.end`. A longer run keeps them.
    for_this_end: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Heading:
    """All of a result but the values of its datasets."""

    summary: RunSummary
    origin: Origin
    field_names: tuple[str, ...]
    #: Every dataset, with the names of its axes.
    layout: Mapping[str, Dimensions]
    #: What `reference_x` and the datasets along it hold, if they are there.
    reference_kind: ProfileKind | None
    #: The arrays that are joined in the dataset `restart`, in order.
    state_shapes: Mapping[str, Sequence[int]]
    #: Whether the last frame was saved only because the run stopped there.
    has_closing_frame: bool
    version: str = VERSION

    def attributes(self) -> dict[str, str | int]:
        """The attributes of the file."""
        summary = self.summary
        stored = summary.to_json() | {"failure": summary.failure}
        del stored["output"], stored["invariants"]
        for key in _OPTIONAL_IN_SUMMARY:
            if not stored[key]:
                del stored[key]
        return {
            "format_version": FORMAT_VERSION,
            "status": summary.status,
            "conslaw_version": self.version,
            # JSON is also YAML, and has one way to write each number.
            "config": json.dumps(self.origin.config, indent=2),
            "scheme": self.origin.scheme,
            "summary": json.dumps(stored),
            "densities": json.dumps(summary.densities),
            "aliases": json.dumps(summary.aliases),
            "fields": " ".join(self.field_names),
            "layout": json.dumps(self.layout),
            "planned_steps": self.origin.steps,
            "frame_stride": self.origin.frame_stride,
            "closing_frames": int(self.has_closing_frame),
        }

    def dataset_attributes(self) -> dict[str, dict[str, str]]:
        """The attributes of those datasets that have any."""
        attributes = {"restart": {"shapes": json.dumps(self.state_shapes)}}
        if self.reference_kind:
            attributes["reference_x"] = {"kind": self.reference_kind}
        return attributes


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    """The file of a result, in a format that this release knows, or else an `InputError`."""
    try:
        # Through a Python file, HDF5 takes no lock and minds no other program's. None is needed,
        # since a result is only ever replaced, never changed.
        stream = path.open("rb")
    except OSError as error:
        for journal in filter(is_journal, (path, ResultFiles(path).journal)):
            raise InputError(not_written_yet(journal)) from None
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    unreadable = InputError(f"{path} is not a conslaw result, or is damaged.")
    try:
        with stream, h5py.File(stream, "r") as file:
            version = file.attrs.get("format_version")
            if not isinstance(version, int | np.integer) or "config" not in file.attrs:
                raise unreadable
            check_format_version(int(version), path)
            yield file
    except (OSError, RuntimeError):  # What h5py raises for bytes that it cannot make sense of.
        raise unreadable from None


def heading_of(file: h5py.File, path: Path) -> Heading:
    """The heading of an open HDF5 file, as `Heading.attributes` wrote it in any release."""
    attributes = file.attrs
    field_names = tuple(attributes["fields"].split())
    origin = Origin(
        config=json.loads(attributes["config"]),
        scheme=attributes["scheme"],
        steps=int(attributes["planned_steps"]),
        frame_stride=int(attributes["frame_stride"]),
    )
    summary = _summary_of(file, path)
    if "layout" in attributes:
        layout = {name: tuple(axes) for name, axes in json.loads(attributes["layout"]).items()}
    else:
        layout = _first_layout(file, field_names, origin)
    closing_frames = attributes.get("closing_frames", summary.steps % origin.frame_stride)
    return Heading(
        summary=summary,
        origin=origin,
        field_names=field_names,
        layout=layout,
        reference_kind=file["reference_x"].attrs["kind"] if "reference_x" in layout else None,
        state_shapes=json.loads(file["restart"].attrs["shapes"]),
        has_closing_frame=bool(closing_frames),
        version=attributes["conslaw_version"],
    )


def check_format_version(version: int, path: Path) -> None:
    """Refuse the result at `path` if a later release wrote it in a format that we do not know."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, but this release of conslaw reads only up to "
            f"{FORMAT_VERSION}. Upgrade conslaw to read it."
        )


def check_field_names(names: Sequence[str]) -> None:
    """Each field is a dataset, so it cannot have the name of one that every result may have."""
    for name in names:
        if name in _FIRST_LAYOUT or name.startswith("reference_"):
            raise InputError(f"results use the name '{name}'; rename that field.", key="pde.fields")


def _summary_of(file: h5py.File, path: Path) -> RunSummary:
    known = {entry.name for entry in fields(RunSummary)}
    entries = {k: v for k, v in json.loads(file.attrs["summary"]).items() if k in known}
    for key in ("preserved", "balanced", "warnings"):
        entries[key] = tuple(entries.get(key, ()))
    entries["local"] = tuple(entries.get("local", entries["preserved"] + entries["balanced"]))
    for key in ("densities", "aliases"):
        entries[key] = json.loads(file.attrs.get(key, "{}"))
    entries["invariant_errors"] = ByLaw(entries["invariant_errors"], entries["aliases"])
    first_row = zip(entries["invariant_errors"], file["invariant"][0].tolist(), strict=False)
    entries["invariants"] = ByLaw(first_row, entries["aliases"])
    if "time_method" not in entries:
        entries["time_method"], entries["time_order"] = _earlier_time_method(
            file, entries["scheme"]
        )
    time = float(file["step_time"][-1])
    return RunSummary(**entries, output=path, status=file.attrs["status"], time=time)


def _earlier_time_method(file: h5py.File, label: str) -> tuple[str, int]:
    """The method and order of a result that does not name them. Its stored state tells.

    The numbers here are those of the releases that wrote such results, and never change.
    """
    time = json.loads(file.attrs["config"])["time"]
    shapes = json.loads(file["restart"].attrs["shapes"])
    if "frozen" in shapes:
        orders = {1e-3: 6, 1e-5: 8, 1e-7: 10, 0.0: 12}
        chosen = next(order for least, order in orders.items() if time.get("tolerance", 0) >= least)
        return "gauss", time.get("order", chosen)
    if order := {7: 4, 9: 6}.get(shapes["orders"][0]):
        return "composition", order
    scheme = parse_yaml(file.attrs["scheme"])
    formulas = json.dumps([scheme["equations"], scheme.get("define")])
    if re.search(r"\bDt\b", formulas) and (stages := re.search(r"\(\d+,(\d+)[^(]*$", label)):
        return "hbvm", 2 * int(stages[1])
    return "as written", min(int(scheme.get("order", 2)), 2)


def _first_layout(
    file: h5py.File, field_names: Sequence[str], origin: Origin
) -> dict[str, Dimensions]:
    layout: dict[str, Dimensions] = {**_FIRST_LAYOUT, **dict.fromkeys(field_names, ("t", "x"))}
    if "solution_error" not in file:
        del layout["solution_error"]
    if origin.config["grid"]["boundary"] == "periodic":
        del layout["wall"], layout["wall_flux"]
    if "reference_x" in file:
        layout |= {f"reference_{name}": ("reference_x",) for name in field_names}
    else:
        del layout["reference_x"]
    return layout
