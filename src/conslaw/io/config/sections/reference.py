"""`reference`: the changes to a config that give a finer run of the same problem."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from conslaw.io.config.entry import Entry, by_dotted_key
from conslaw.io.config.functions.packing import on_finer_grid
from conslaw.io.config.keys import SCHEME_SOURCES, SECTIONS
from conslaw.io.config.sections.grid import read_nodes
from conslaw.io.config.source import with_values
from conslaw.problem.experiment import Experiment
from conslaw.problem.times import whole_ratio

_CHANGEABLE = ("scheme", "grid", "time", "solver", "initial")
_UNCHANGEABLE = (
    *(f"grid.{key}" for key in ("x", "y", "z", "endpoint", "boundary")),
    "time.start",
    "time.end",
)
_SHARED_FRAMES = 200


def reference_config(entry: Entry, coarse: Experiment, scheme: Any) -> Entry:
    """The root of the reference run's config, from the main one and its `scheme` as that was typed.

    It iterates to round-off whatever the main run does, and a scheme of its own comes with that
    scheme's own parameters and method in time.
    """
    changes = _changes(entry)
    fresh: dict[str, Any] = {"output": None, "solver.tolerance": None}
    keys = set(map(str.casefold, changes))
    if keys & {"scheme", *(f"scheme.{key}" for key in SCHEME_SOURCES)}:
        fresh |= {"scheme": None, "time.order": None, "time.method": None}
    elif "scheme.order" in keys:
        fresh["time.order"] = None
    with entry.located():
        changed = with_values(with_values({**coarse.config, "scheme": scheme}, fresh), changes)
    if changed.data["time"].get("tolerance"):
        changed = with_values(changed, {"output.every": coarse.frame_stride * coarse.dt})
    root = Entry.root(replace(entry.config, data=changed.data), entry.path).with_sections()
    if not _changes_initial(entry) and (data := on_finer_grid(coarse, read_nodes(root["grid"])[0])):
        return root.holding(root.value | {"initial": data})
    return root


def with_reference(coarse: Experiment, fine: Experiment, entry: Entry) -> Experiment:
    """The main run with its reference, and with the value of `reference` that gives that again."""
    _check_same_problem(fine, coarse, entry)
    _warn_unless_finer(fine, coarse, entry)
    config = fine.config
    settings = {
        "scheme": config["scheme"],
        "grid": {f"d{axis.name}": axis.spacing for axis in fine.grid.axes},
        "time": {key: v for key, v in config["time"].items() if f"time.{key}" not in _UNCHANGEABLE},
        "solver": config["solver"],
    }
    if _changes_initial(entry):
        settings["initial"] = config["initial"]
    stored = {**coarse.config, "reference": settings}
    return replace(coarse, reference=_with_frames_of(coarse, fine), config=stored)


def _changes_initial(entry: Entry) -> bool:
    return any(key.partition(".")[0] == "initial" for key in _changes(entry))


def _with_frames_of(coarse: Experiment, fine: Experiment) -> Experiment:
    """`fine`, saving frames at the times of the run that it serves."""
    if fine.time_tolerance:
        return fine
    if coarse.time_tolerance:
        frames = Fraction(coarse.frame_stride * coarse.dt / fine.dt).limit_denominator(10_000)
    else:
        frames = Fraction(coarse.frame_stride * fine.steps, coarse.steps)
    stride = _stride(fine.steps, max(1, frames.numerator))
    output = {**fine.config["output"], "every": stride * fine.dt}
    return replace(fine, frame_stride=stride, config={**fine.config, "output": output})


def _check_same_problem(fine: Experiment, coarse: Experiment, entry: Entry) -> None:
    for dotted in _UNCHANGEABLE:
        section, key = dotted.split(".")
        if coarse.config[section].get(key) != fine.config[section].get(key):
            raise entry.error(f"{dotted} must be the same as in the main run; remove it.")
    for axis, finer in zip(coarse.grid.axes, fine.grid.axes, strict=True):
        h = axis.spacing
        if not whole_ratio(h, finer.spacing):
            ratio = max(1, int(h / finer.spacing))
            raise entry.error(
                f"its nodes must include the main run's, so its d{axis.name}, "
                f"{finer.spacing:.15g}, must divide {h:.15g}. The nearest that do: "
                f"{h / ratio:.15g} or {h / (ratio + 1):.15g}."
            )


def _warn_unless_finer(fine: Experiment, coarse: Experiment, entry: Entry) -> None:
    ours, theirs = coarse.config, fine.config
    if all(ours.get(key) == theirs.get(key) for key in _CHANGEABLE):
        entry.warn("this is the main run itself, so the error will be 0. Give a smaller dx and dt.")
    if fine.time_tolerance or coarse.time_tolerance:
        is_rougher = (fine.time_tolerance or 0) > (coarse.time_tolerance or 1)
    else:
        same_method = ours["scheme"] == theirs["scheme"] and fine.time_order <= coarse.time_order
        is_rougher = same_method and fine.steps < coarse.steps
    if is_rougher:
        entry.warn("its steps are longer than the main run's, so the error will be mostly its own.")


def _stride(steps: int, needed: int) -> int:
    """A divisor of `needed`; if possible one that `steps` alone decides, for a sweep to share."""
    frames = max(count for count in range(1, _SHARED_FRAMES + 1) if steps % count == 0)
    return steps // frames if needed % (steps // frames) == 0 else needed


def _changes(entry: Entry) -> dict[str, Any]:
    changes = by_dotted_key(_leaves(entry.keys(_CHANGEABLE, others=True)), entry)
    if not changes:
        raise entry.error("say what to change, as in {grid: {dx: 0.01}, time: {dt: 0.001}}.")
    return {key: change.value for key, change in changes.items()}


def _leaves(entry: Entry) -> Iterator[Entry]:
    """What replaces a value of the main run: initial data as a whole, the rest key by key."""
    for key in entry.value:
        section = entry[key].keys(SECTIONS[key]) if key in SECTIONS else entry[key]
        if key.casefold() in ("pde", "exact"):
            raise section.error(f"a reference solves the same problem; remove '{key}' from it.")
        if key.partition(".")[0].casefold() not in _CHANGEABLE:
            raise entry.unknown_key(key, _CHANGEABLE)
        if key in (*SECTIONS, "scheme") and section.is_mapping:
            yield from (section[inner] for inner in section.value)
        elif section:
            yield section
