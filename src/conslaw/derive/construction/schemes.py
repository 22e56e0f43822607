"""Constructed schemes, written as files, named and proved."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from conslaw.derive.construction.constructed_file import file_entries
from conslaw.derive.construction.constructor import Construction, constructions
from conslaw.derive.deadline import Deadline
from conslaw.derive.proving import initials, listed, proved_scheme
from conslaw.pde.pde import Pde
from conslaw.scheme.scheme import Order, Scheme


class Constructed(NamedTuple):
    scheme: Scheme
    #: How many weights had to be found.
    unknowns: int


def constructed_schemes(
    pde: Pde, laws: Sequence[str], order: Order, deadline: Deadline
) -> Iterator[Constructed]:
    """The schemes of this order that keep the laws, the most compact first. There may be none."""
    for construction in constructions(pde, laws, deadline):
        entries = file_entries(construction, pde, order)
        kind = order if order == "spectral" else f"central{order}"
        entries["name"] = "-".join(filter(None, [initials(laws, pde), kind]))
        entries["description"] = _description(construction, pde, order)
        yield Constructed(proved_scheme(entries, pde), construction.unknowns)


def _description(construction: Construction, pde: Pde, order: Order) -> str:
    balanced = [name for name in construction.laws if pde.laws[name].source]
    kept = [name for name in construction.laws if name not in balanced]
    kind = "Fourier derivatives" if order == "spectral" else f"Central differences of order {order}"
    sentences = [f"{kind}, constructed by conslaw."]
    if kept:
        sentences.append(f"Keeps {listed(kept)}.")
    if balanced:
        sentences.append(f"Has an exact balance of {listed(balanced)}.")
    return " ".join(sentences)
