"""Which of the families that the searches found are shown, and in what order."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from conslaw.algebra.lattice import lattice
from conslaw.derive.search.family import Family, merged
from conslaw.derive.search.faults import fault_of
from conslaw.derive.search.parameters import normalized
from conslaw.derive.search.request import Request

#: A family with more free parameters than this is too long to read.
_FEW_PARAMETERS = 3


class Selection(NamedTuple):
    #: The best first, and none inside another.
    families: list[Family]
    #: Whether trimming lost any scheme.
    shortened: bool


def select(found: Sequence[Family], request: Request, *, trim: bool) -> Selection:
    """With `trim`, a family with many parameters is cut down to its most useful one."""
    families = [normalized(family, request) for family in found]
    kept = reduce(merged, _trimmed(families, request) if trim else families, list[Family]())
    shortened = trim and not all(any(k.contains(family) for k in kept) for family in families)
    return Selection(sorted(kept, key=lambda family: _rank(family, request)), shortened)


def _trimmed(families: Sequence[Family], request: Request) -> list[Family]:
    """Long families and their parts are cut; none is kept whose member at 0 is there already."""
    long = [f for f in families if f.nonlinear_parameters or len(f.parameters) > _FEW_PARAMETERS]
    short, cut = [], []
    for family in families:
        if request.order > 2:
            cut.append(family.truncated(0))
        elif nonlinear := dict.fromkeys(family.nonlinear_parameters, 0):
            cut.append(normalized(family.substitute(nonlinear), request).truncated(1))
        elif any(other is family or other.contains(family) for other in long):
            cut.append(family.truncated(1))
        else:
            short.append(family)
    kept: list[Family] = []
    for family in sorted(short, key=lambda family: -len(family.parameters)) + cut:
        if not any(other.contains(family.truncated(0)) for other in kept):
            kept.append(family)
    return kept


def _rank(family: Family, request: Request) -> tuple[bool, int, int, int]:
    """Of the member at 0: whether it is unsound, its width, that of its Qs, and its length."""
    member = family.truncated(0)
    left, right = lattice.span(q for law in member.characteristics.values() for q in law)
    return (
        bool(fault_of(member, request.pde)),
        member.points,
        right - left,
        sum(map(len, member.equations)),
    )
