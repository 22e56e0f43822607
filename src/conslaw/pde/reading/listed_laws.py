"""The laws under the key `claws`: each is given by its characteristic, and verified when read."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from conslaw.algebra import identities
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial, Vector, dot
from conslaw.algebra.variables import Jet
from conslaw.errors import InputError, located
from conslaw.pde.laws.parts import first_order_multipliers, law_of
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.syntax.documents import as_mapping, as_texts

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
    characteristic = _one_per_equation(_completed(_real(entry["characteristic"], pde), pde), pde)
    damping: Vector[Jet] = ()
    if entry.get("damping"):
        with located("damping"):
            damping = _one_per_equation(_real(entry["damping"], pde), pde)
    law = law_of(pde, characteristic, damping)
    if law is None:
        undamped = dot(pde.equations, characteristic)
        if damping:
            undamped -= dot(damping, characteristic)
        raise _false_law(pde, undamped)
    if not law.density:
        raise InputError("this law is trivial: its density is zero or an x-derivative. Remove it.")
    return replace(law, aliases=as_texts(entry.get("aliases")))


def _real(value: object, pde: Pde) -> Vector[Jet]:
    """The formulas of a list, or () if one of them is complex."""
    parts = [pde.reader().read((pde.parse(text),)) for text in as_texts(value)]
    return () if any(imaginary for _, imaginary in parts) else tuple(real for real, _ in parts)


def _completed(written: Vector[Jet], pde: Pde) -> Vector[Jet]:
    """The multipliers of equations with u_tt as those of the first-order system."""
    velocities = pde.auxiliary and not any(each.integrations for each in pde.auxiliary.values())
    fits = len(written) == len(pde.written_fields) and not pde.constraints
    return first_order_multipliers(written, pde) if velocities and fits else written


def _one_per_equation(parts: Vector[Jet], pde: Pde) -> Vector[Jet]:
    if len(parts) != len(pde.equations):
        raise InputError(
            f"expected a list with one real formula for each real equation: {_equations(pde)}."
        )
    return parts


def _false_law(pde: Pde, product: Polynomial[Jet]) -> InputError:
    cure = "Leave out claws and run `conslaw laws` to find the laws and balances."
    if pde.known_functions or pde.auxiliary or pde.constraints:
        cure = f"The equations are read as {_equations(pde)}. {cure}"
    for field in pde.fields:
        if not identities.is_zero(residual := jets.euler(product, field)):
            return InputError(
                "this is not the characteristic of a conservation law: its product with the "
                "equations is no divergence, and leaves the residual "
                f"{_some_terms(residual, pde)}. {cure}"
            )
    return InputError(f"this law has a source, or no elementary flux and density. {cure}")


def _equations(pde: Pde) -> str:
    return "; ".join(_some_terms(equation, pde) for equation in pde.equations)


def _some_terms(p: Polynomial[Jet], pde: Pde) -> str:
    shown = pde.write(Polynomial(sorted(p)[:_SHOWN_TERMS]))
    return shown if len(p) <= _SHOWN_TERMS else f"{shown} + ({len(p) - _SHOWN_TERMS} more terms)"
