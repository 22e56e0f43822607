"""What a config from Python may hold, in the plain forms that YAML gives."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from conslaw import limits
from conslaw.errors import InputError
from conslaw.pde.pde import Pde
from conslaw.scheme.scheme import STAGE_NAMES, Member, Scheme
from conslaw.scheme.sources import scheme_in
from conslaw.syntax.sympy_reading import as_typed, formula_text, is_sympy


def plain(value: Any, depth: int = 0) -> Any:
    """A copy of a caller's data as dicts, lists and scalars, with SymPy's expressions as text.

    Arrays, functions and conslaw's own objects stay as they are.

    >>> plain({"x": (0, np.float64(2)), "endpoint": None})
    {'x': [0, 2.0]}
    """
    if depth > limits.DOCUMENT_DEPTH:
        raise InputError(f"the config is nested past the limit of {limits.DOCUMENT_DEPTH} levels.")
    if isinstance(value, Mapping):
        entries = {}
        for key, entry in value.items():
            if entry is not None:
                name = str(plain(key, depth))
                entries[name] = plain(as_typed(entry) if name == "equations" else entry, depth + 1)
        return entries
    if isinstance(value, list | tuple | range):
        return [plain(entry, depth + 1) for entry in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if is_sympy(value):
        return formula_text(value)
    if hasattr(value, "__array__") and not callable(value):
        array = _array(value)
        return array if array.ndim else array.item()
    return value


def _array(value: Any) -> Any:
    """NaN for what a mask hides; and xarray's named axes as (z, y, x), each increasing."""
    if np.ma.is_masked(value):
        return np.ma.filled(value * 1.0, np.nan)
    if hasattr(value, "sortby") and hasattr(value, "dims"):
        value = value.sortby([name for name in value.dims if name in value.coords])
        value = value.transpose(..., *(name for name in "zyx" if name in value.dims))
    return np.asarray(value)


def pde_form(value: Any) -> Any:
    """The document of a `Pde`, or of that of a scheme or an answer; other values are unchanged."""
    if isinstance(stored := getattr(value, "config", None), Mapping):
        return plain(stored["pde"])
    pde = getattr(getattr(value, "scheme", value), "pde", value)
    return plain(pde.document) if isinstance(pde, Pde) else value


def scheme_form(value: Any) -> Any:
    """A `Scheme`, or that of an answer or a result, as a mapping; other values are unchanged."""
    if isinstance(stored := getattr(value, "config", None), Mapping):
        return plain(stored["scheme"])
    if isinstance(member := getattr(value, "member", value), Member):
        return member_settings(member)
    if isinstance(value, Scheme) or hasattr(value, "families") or hasattr(value, "scheme"):
        return {"text": scheme_in(value).text}
    return value


def member_settings(member: Member) -> dict[str, Any]:
    """The value of `scheme` that gives this member with no other file."""
    stages = dict(zip(STAGE_NAMES, member.stages or (), strict=False))
    return {"text": member.scheme.text, **stages, **member.parameters}
