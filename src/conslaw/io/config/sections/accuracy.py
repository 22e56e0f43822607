"""`accuracy`: what a config leaves open, and provisional values with which it can be read.

Such a config is read on a fine *survey* grid, and stored without a spacing or steps. The run then
chooses those, in `conslaw.estimation`. The orders are settled here, by the accuracy alone.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from conslaw.io.config.entry import Entry
from conslaw.io.config.keys import KEYS, SCHEME_SOURCES, alternatives
from conslaw.io.config.source import with_values
from conslaw.problem.experiment import Experiment, OpenChoices

_DEFAULT_ACCURACY = 1e-6
#: The nodes along each axis of the survey grid, by the number of axes.
_SURVEY_POINTS = {1: 4096, 2: 192, 3: 48}
#: For an accuracy of at least this, the order in space and in time that takes the least work.
_ORDERS = {1e-4: 6, 1e-5: 8, 1e-7: 10, 0.0: 12}
_SPACINGS, _STEPS = alternatives("grid", "x y z"), alternatives("time", "steps")


def with_provisional_values(root: Entry) -> tuple[Entry, OpenChoices | None]:
    """The config with a value for each key that `accuracy` is to choose, and which those are."""
    grid, time = root["grid"], root["time"]
    spacing, steps = not any(grid[key] for key in _SPACINGS), not any(time[key] for key in _STEPS)
    if not (grid and time) or not (root["accuracy"] or spacing or steps):
        return root, None
    if not root["accuracy"] and spacing != steps:
        section, keys = (grid, "dx or points") if spacing else (time, "dt, steps or tolerance")
        raise section.error(
            f"one of the keys {keys} is missing; add it. Or add accuracy: 1e-6 at the top level, "
            "for conslaw to choose it."
        )
    accuracy = KEYS["accuracy"].value(root["accuracy"]) or _DEFAULT_ACCURACY
    if root["estimate"] and not root["estimate"].flag():
        raise root["estimate"].error(
            "the accuracy is checked by the estimate. Remove this key, or give grid.points and "
            "time.dt in place of 'accuracy'."
        )
    if not (spacing or steps):
        return root, None
    has_endpoint = spacing and grid["endpoint"].flag()
    if has_endpoint or root["reference"]:
        entry = grid["endpoint"] if has_endpoint else root["reference"]
        raise entry.error("this needs grid.dx and time.dt; give both, or remove this key.")
    if spacing and time["dt"] and re.search(r"\bd[xyz]\b", str(time["dt"].value)):
        raise time["dt"].error("this needs grid.dx; give that, or leave both to 'accuracy'.")

    order = next(order for least, order in _ORDERS.items() if accuracy >= least)
    values: dict[str, Any] = {"accuracy": accuracy}
    if spacing:
        values["grid.points"] = _SURVEY_POINTS[1 + bool(grid["y"]) + bool(grid["z"])]
    if steps:
        values["time.tolerance"] = accuracy
    typed = {"grid": grid.value, "time": time.value}
    if _is_order_open(root["scheme"]):
        scheme = root["scheme"].value if root["scheme"].is_mapping else {}
        values["scheme"] = typed["scheme"] = scheme | {"order": order}
        if steps and not time["order"] and not time["method"]:
            values["time.order"] = order
    data = with_values(replace(root.config, data=root.value), values).data
    plain = json.loads(json.dumps(typed, default=lambda _: "..."))
    return root.holding(data), OpenChoices(spacing, steps, plain)


def as_asked(experiment: Experiment, left_open: OpenChoices) -> Experiment:
    """An experiment that was read with provisional values, with a config that has none of them."""
    values: dict[str, Any] = {f"grid.{key}": None for key in _SPACINGS if left_open.spacing}
    if left_open.steps:
        values |= {"time.tolerance": None, "time.order": experiment.time_order}
    config = with_values(experiment.config, values).data
    asked = replace(experiment, config=config, left_open=left_open, order_given=True)
    return with_digest(asked, asked)


def with_digest(experiment: Experiment, survey: Experiment) -> Experiment:
    """Data that are known at the nodes differ from grid to grid, so the survey's identify them."""
    initial = experiment.config.get("initial")
    if not (isinstance(initial, Mapping) and "base64" in initial):
        return experiment
    if not (survey.left_open and survey.left_open.spacing):
        return experiment
    digest = hashlib.sha256(survey.config["initial"]["base64"].encode()).hexdigest()
    return replace(
        experiment, config={**experiment.config, "initial": {**initial, "sha256": digest}}
    )


def stored_points(survey: Experiment, config: Mapping[str, Any]) -> tuple[int, ...]:
    """The nodes along each axis in the stored config of a run that was chosen for this survey."""
    points = []
    for axis in survey.grid.axes:
        first, last = config["grid"][axis.name]
        cells = round((last - first) / config["grid"][f"d{axis.name}"])
        points.append(cells + axis.points - axis.cells)
    return tuple(points)


def _is_order_open(scheme: Entry) -> bool:
    if not scheme or scheme.word() == "auto":
        return True
    settled = ("order", "stencil", *(key for key in SCHEME_SOURCES if key != "derive"))
    return scheme.is_mapping and not scheme.has_any(*settled)
