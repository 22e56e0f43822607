"""Whether a stored run is of the same experiment as this one, and if not, how it differs."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from conslaw.io.results.content import Origin
from conslaw.problem.experiment import Experiment
from conslaw.syntax.documents import parse_yaml

#: Keys that do not decide what a step computes. The data in a file are known by their digest,
#: and a scheme's text is compared apart.
_INCIDENTAL = ("time.end", "output.path", "initial.file", "scheme.text")
_LONGEST_SHOWN = 60


def origin_of(experiment: Experiment) -> Origin:
    config = json.loads(json.dumps(experiment.config))
    return Origin(config, experiment.member.scheme.text, experiment.steps, experiment.frame_stride)


def settings_of(config: Mapping[str, Any]) -> dict[str, Any]:
    """By dotted key, the values that decide what a run computes at each step."""
    return dict(_flatten(config))


def differences(stored: Origin, wanted: Origin, *, may_extend: bool = False) -> list[str]:
    """A phrase for each way in which the two differ; with `may_extend`, a later end is none."""
    there, here = settings_of(stored.config), settings_of(wanted.config)
    keys = [key for key in there | here if there.get(key) != here.get(key)]
    found = [_contrast(key, there.get(key), here.get(key)) for key in keys]
    if not found and not _same_scheme(stored.scheme, wanted.scheme):
        found.append("the scheme's file has changed")
    ends = stored.config["time"]["end"], wanted.config["time"]["end"]
    if not (math.isclose(*ends, rel_tol=1e-10) or (may_extend and ends[0] < ends[1])):
        found.append(_contrast("time.end", *ends))
    return found


def _flatten(mapping: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in mapping.items():
        key = f"{prefix}{name}"
        if key in _INCIDENTAL:
            continue
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{key}.")
        else:
            yield key, value


def _same_scheme(first: str, second: str) -> bool:
    """Comments and the description may change, as they do between releases."""
    if first == second:
        return True
    return bool(parse_yaml(first) | {"description": ""} == parse_yaml(second) | {"description": ""})


def _contrast(key: str, *values: Any) -> str:
    there, here = ("not set" if v is None else str(v).removesuffix(".0") for v in values)
    if max(len(there), len(here)) > _LONGEST_SHOWN:
        return f"{key.removesuffix('.base64')} differs"
    return f"{key} is {there} there and {here} here"
