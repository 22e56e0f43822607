"""Whether a stored run is of the same experiment as this one, and if not, how it differs."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from conslaw.grid.axes import END_NAMES
from conslaw.io.config.keys import KEYS
from conslaw.io.results.format import Origin
from conslaw.problem.experiment import Experiment
from conslaw.syntax.documents import parse_yaml

#: Keys of a scheme's file that do not decide what a step computes.
_INCIDENTAL_IN_SCHEME = ("format_version", "name", "description", "pde", "laws", "define")
_LONGEST_SHOWN = 60


def origin_of(experiment: Experiment) -> Origin:
    """What a result stores to say which experiment it is of."""
    config = json.loads(json.dumps(experiment.config))
    ends = [END_NAMES[s.axis][s.side] for s in experiment.grid.sponges if not s.is_strength_given]
    chosen = [f"grid.boundary.{end}.sponge.strength" for end in ends]
    return Origin(config, experiment.scheme.text, experiment.steps, experiment.frame_stride, chosen)


def kept_choices(stored: Origin, wanted: Origin) -> dict[str, Any]:
    """The values that a resumed run takes from its first part, in place of its own defaults."""
    there, here = dict(_settings(stored.config)), dict(_settings(wanted.config))
    return {
        key: there[key] for key in wanted.for_this_end if there.get(key, here[key]) != here[key]
    }


def differences(stored: Origin, wanted: Origin, *, may_extend: bool = False) -> list[str]:
    """A phrase for each way in which the two differ; with `may_extend`, a later end is none."""
    there, here = dict(_settings(stored.config)), dict(_settings(wanted.config))
    if "accuracy" in wanted.config and (chosen := _left_open(here)):
        there = {key: value for key, value in there.items() if key not in chosen}
        here = {key: value for key, value in here.items() if key not in chosen}
        there["accuracy"], here["accuracy"] = (o.config.get("accuracy") for o in (stored, wanted))
    if may_extend:
        here |= kept_choices(stored, wanted)
    found = []
    for key in there | here:
        if key.endswith("scheme.text") and key in there and key in here:
            if not _same_steps(there[key], here[key]):
                found.append(f"the file of {key.removesuffix('.text')} has changed")
        elif there.get(key) != here.get(key):
            default = KEYS[key].default if key in KEYS else None
            found.append(_contrast(key, there.get(key, default), here.get(key, default)))
    # The config only names a scheme of the catalogue, so an earlier form of it cannot be run.
    if not found and "scheme.text" not in there and stored.scheme != wanted.scheme:
        same_laws = _scheme_laws(stored.scheme) == _scheme_laws(wanted.scheme)
        if not (same_laws and _same_steps(stored.scheme, wanted.scheme)):
            found.append("the scheme's file has changed")
    ends = stored.config["time"]["end"], wanted.config["time"]["end"]
    if not (same_end(stored, wanted) or (may_extend and ends[0] < ends[1])):
        found.append(_contrast("time.end", *ends))
    return found


def same_end(stored: Origin, wanted: Origin) -> bool:
    """Whether two runs that start together also end together."""
    start = wanted.config["time"].get("start", 0)
    lengths = (origin.config["time"]["end"] - start for origin in (stored, wanted))
    return math.isclose(*lengths, rel_tol=1e-10)


def same_laws(stored: Origin, wanted: Origin) -> bool:
    """Whether the two measure the same laws, in the same order, though maybe by other names."""
    if _characteristics(stored.config["pde"]) != _characteristics(wanted.config["pde"]):
        return False
    if stored.scheme == wanted.scheme:
        return True
    return _scheme_laws(stored.scheme) == _scheme_laws(wanted.scheme)


def _settings(mapping: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """By dotted key, the values that decide what a run computes at each step."""
    for name, value in mapping.items():
        key = f"{prefix}{name}"
        if _is_incidental(key, value):
            continue
        if key == "output.monitors":
            # Their order is that of the columns that store them.
            yield key, json.dumps(value)
        elif isinstance(value, Mapping):
            yield from _settings(value, f"{key}.")
        else:
            yield key, value


def _left_open(here: Mapping[str, Any]) -> set[str]:
    """The settings that a stored run has only because `accuracy` chose them."""
    chosen = set()
    if "grid.dx" not in here:
        chosen |= {"grid.dx", "grid.dy", "grid.dz", "initial.base64"}
    if not {"time.dt", "time.tolerance"} & here.keys():
        chosen |= {"time.dt", "time.tolerance"}
    return chosen


def _is_incidental(key: str, value: Any) -> bool:
    """Whether a setting changes no step, or is the default, which an older result may lack."""
    if key in KEYS and not KEYS[key].changes_steps:
        return True
    declared = KEYS.get(key.removeprefix("reference."))
    return declared is not None and value == declared.default


def _same_steps(first: str, second: str) -> bool:
    """Whether two scheme files take the same steps. Comments, names and laws may differ."""
    return first == second or _step_of(first) == _step_of(second)


def _step_of(text: str) -> dict[str, Any]:
    document = parse_yaml(text)
    step = {key: value for key, value in document.items() if key not in _INCIDENTAL_IN_SCHEME}
    return step | {"define": _definitions_used(document, step)}


def _scheme_laws(text: str) -> list[Any]:
    """All that a scheme's file says of laws, without their names."""
    document = parse_yaml(text)
    kept = list((document.get("laws") or {}).values())
    in_any_order = sorted(json.dumps(law, sort_keys=True) for law in kept)
    return [in_any_order, _definitions_used(document, kept), _characteristics(document.get("pde"))]


def _definitions_used(document: Mapping[str, Any], formulas: Any) -> dict[str, Any]:
    """The entries under `define` that `formulas` refer to, directly or through other entries."""
    definitions, used, pending = document.get("define") or {}, {}, [formulas]
    while pending:
        for name in re.findall(r"\w+", json.dumps(pending.pop(), ensure_ascii=False)):
            if name in definitions and name not in used:
                used[name] = definitions[name]
                pending.append(used[name])
    return used


def _characteristics(pde: Any) -> list[Any]:
    """The laws that a PDE's mapping lists, without their names and aliases."""
    laws = pde.get("claws") if isinstance(pde, Mapping) else None
    found = []
    for law in (laws or {}).values():
        characteristic = law.get("characteristic") if isinstance(law, Mapping) else law
        found.append(characteristic if isinstance(characteristic, list) else [characteristic])
    return found


def _contrast(key: str, *values: Any) -> str:
    there, here = ("not set" if v is None else str(v).removesuffix(".0") for v in values)
    if max(len(there), len(here)) > _LONGEST_SHOWN:
        return f"{key.removesuffix('.base64').removesuffix('.text')} differs"
    return f"{key} is {there} there and {here} here"
