"""The laws under the key `claws`: each is given by its characteristic, and verified when read."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from conslaw.algebra import elementary, jets
from conslaw.algebra.polynomial import Polynomial, Vector, dot
from conslaw.algebra.variables import Jet
from conslaw.errors import InputError, located
from conslaw.pde.densities import law_of
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.syntax.shapes import as_mapping, as_texts

_SHOWN_TERMS = 12


def read_laws(value: object, pde: Pde) -> dict[str, ContinuousLaw]:
    """The laws that the value of `claws` lists for `pde`. A false one is an `InputError`."""
    if isinstance(value, str | list):
        raise InputError(
            "give each law with its characteristic, as in {mass: 1, momentum: u}, or leave the "
            "key out to have the laws found."
        )
    laws, taken = {}, set()
    for name, entry in as_mapping(value).items():
        with located(name):
            laws[name] = _law(entry, pde)
            for spelling in (name, *laws[name].aliases):
                if spelling.casefold() in taken or not re.fullmatch(r"\w[\w-]*", spelling):
                    raise InputError(f"name each law by one word of its own, not '{spelling}'.")
                taken.add(spelling.casefold())
    return laws


def law_entry(law: ContinuousLaw, pde: Pde) -> Any:
    """What stands for `law` under `claws`."""
    entry = {"characteristic": list(map(pde.write, law.characteristic))}
    if law.damping:
        entry["damping"] = list(map(pde.write, law.damping))
    if law.aliases:
        entry["aliases"] = list(law.aliases)
    return entry if len(entry) > 1 else entry["characteristic"]


def _law(entry: Any, pde: Pde) -> ContinuousLaw:
    if not isinstance(entry, Mapping):
        entry = {"characteristic": entry}
    keys = ("characteristic", "damping", "aliases")
    entry = as_mapping(entry, keys, required=("characteristic",))
    characteristic = _one_per_equation(entry["characteristic"], pde)
    with located("damping"):
        damping = _one_per_equation(entry["damping"], pde) if entry.get("damping") else ()
    law = law_of(pde, characteristic, damping)
    if law is None:
        raise _false_law(
            pde, dot(pde.equations, characteristic) - dot(damping, characteristic[: len(damping)])
        )
    if not law.density:
        raise InputError("this law is trivial: its density is zero or an x-derivative. Remove it.")
    return replace(law, aliases=as_texts(entry.get("aliases")))


def _one_per_equation(value: object, pde: Pde) -> Vector[Jet]:
    parts = [pde.reader().read((pde.parse(text),)) for text in as_texts(value)]
    if len(parts) != len(pde.equations) or any(imaginary for _, imaginary in parts):
        equations = "; ".join(_some_terms(equation, pde) for equation in pde.equations)
        raise InputError(
            f"expected a list with one real formula for each real equation: {equations}."
        )
    return tuple(real for real, _ in parts)


def _false_law(pde: Pde, product: Polynomial[Jet]) -> InputError:
    for field in pde.fields:
        if not elementary.is_zero(residual := jets.euler(product, field)):
            return InputError(
                "this is not the characteristic of a conservation law: its product with the "
                f"equations is no divergence, and leaves the residual {_some_terms(residual, pde)}"
                ". Leave out claws and run `conslaw laws` to find the laws and balances."
            )
    return InputError(
        "this law has a source, or a flux or density that no elementary function gives. Leave "
        "out claws and run `conslaw laws` to find the laws and balances."
    )


def _some_terms(p: Polynomial[Jet], pde: Pde) -> str:
    shown = pde.write(Polynomial(sorted(p)[:_SHOWN_TERMS]))
    return shown if len(p) <= _SHOWN_TERMS else f"{shown} + ({len(p) - _SHOWN_TERMS} more terms)"
