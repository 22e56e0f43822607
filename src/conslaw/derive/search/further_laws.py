"""The laws that a family keeps although the search was not asked for them."""

from collections.abc import Mapping

from conslaw.algebra.lattice import lattice
from conslaw.algebra.polynomial import Vector, dot
from conslaw.algebra.variables import LatticeValue
from conslaw.derive.search import standard
from conslaw.derive.search.defects import divergence_defect
from conslaw.derive.search.family import Family
from conslaw.derive.search.reach import obstacle_to_search
from conslaw.derive.search.request import Request


def all_characteristics(family: Family, request: Request) -> Mapping[str, Vector[LatticeValue]]:
    """Those of the family, and the standard ones of any other law that every member keeps."""
    pde, found = request.pde, {}
    for name, law in pde.laws.items():
        if name in family.characteristics:
            found[name] = family.characteristics[name]
        elif not obstacle_to_search(pde, [name], request.order):
            q = standard.characteristic(
                law.characteristic, pde.fields, request.centre, request.order
            )
            if _keeps(family, q):
                found[name] = q
    return found


def _keeps(family: Family, characteristic: Vector[LatticeValue]) -> bool:
    # Nearly every candidate fails already in its terms of lowest degree, which are few.
    lowest = [_lowest_degree(parts) for parts in (family.equations, characteristic)]
    if divergence_defect(dot(*lowest)):
        return False
    product = dot(family.equations, characteristic)
    return not divergence_defect(product) and bool(lattice.density_of(product))


def _lowest_degree(parts: Vector[LatticeValue]) -> Vector[LatticeValue]:
    degree = min(len(term.variables) for part in parts for term in part)
    return tuple(part.select(lambda term: len(term.variables) == degree) for part in parts)
