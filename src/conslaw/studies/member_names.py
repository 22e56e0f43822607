"""File names for the members of a sweep: readable, distinct, and safe in any shell and file system.

A name depends on the member's own values and not on its place, so a list can grow or be reordered
without its finished members being run again.
"""

import hashlib
import inspect
import json
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np

from conslaw.pde.pde import Pde
from conslaw.scheme.scheme import Scheme

_LONGEST = 100
#: Names that Windows keeps for devices, whatever follows the dot, or that a run keeps for itself.
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*\.unfinished", re.IGNORECASE)


def file_names(
    members: Sequence[Mapping[str, Any]], stored: Sequence[Mapping[str, Any]] = ()
) -> list[str]:
    """A name for each member's values, such as `EC10_-32__dt_0.05.h5`; equal only if they are.

    Values that are Python objects are told apart by the members' `stored` configs.
    """
    labels = _labels(members[0])
    stems = [_stem(values, labels) for values in members]
    digests = list(map(_digest, members, stored or repeat({})))
    digests_of_stem = defaultdict(set)
    for stem, digest in zip(stems, digests, strict=True):
        digests_of_stem[stem.casefold()].add(digest)
    names = []
    for stem, digest in zip(stems, digests, strict=True):
        if len(digests_of_stem[stem.casefold()]) == 1 and len(stem) <= _LONGEST:
            names.append(f"{stem}.h5")
        else:
            names.append(f"{stem[:_LONGEST]}__{digest}.h5")
    return names


def as_typed(value: Any) -> str:
    """A config's value on one line, as YAML would have it."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {as_typed(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_typed, value)) + "]"
    if isinstance(value, Pde | Scheme):
        return value.name
    if inspect.isroutine(value):
        return value.__name__
    return " ".join(str(value).split())


def describe(values: Mapping[str, Any]) -> str:
    """A member's values on one line, such as `scheme=EC6, time.dt=0.05`."""
    return ", ".join(f"{key}={as_typed(value)}" for key, value in values.items())


def _labels(keys: Iterable[str]) -> dict[str, str]:
    """Each key's last part, if that tells it from the others. A scheme's name needs no label."""
    last = {key: key.rpartition(".")[2] for key in keys}
    uses = Counter(last.values())
    labels = {key: end if uses[end] == 1 else key for key, end in last.items()}
    return labels | {"scheme": ""}


def _stem(values: Mapping[str, Any], labels: Mapping[str, str]) -> str:
    """The name without its suffix, before any digest."""
    parts = (_plain(f"{labels[key]} {as_typed(value)}") for key, value in values.items())
    stem = "__".join(parts).lstrip("._-") or "run"
    return f"run_{stem}_" if _RESERVED.fullmatch(stem) else stem


def _plain(text: str) -> str:
    # Compatibility forms turn subscripts into digits.
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return re.sub(r"[^A-Za-z0-9.+-]+|\.{2,}", "_", text).strip("_")


def _digest(values: Mapping[str, Any], stored: Mapping[str, Any]) -> str:
    plain = {}
    for key, value in values.items():
        # Two lambdas or two schemes may have one name, but not one stored form.
        as_stored = stored.get(key.partition(".")[0])
        plain[key] = json.loads(json.dumps(value, default=partial(_as_data, as_stored)))
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:10]


def _as_data(as_stored: Any, value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else as_stored
