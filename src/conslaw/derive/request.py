"""What is asked for: a PDE, the laws to keep, a stencil and an order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from conslaw import limits
from conslaw.algebra.polynomial import Polynomial
from conslaw.derive.search.standard import central_nodes
from conslaw.errors import InputError, located
from conslaw.pde.pde import Pde

ORDERS = (2, 4, 6, 8)


@dataclass(frozen=True)
class Problem:
    pde: Pde
    laws: tuple[str, ...]
    #: The stencil's number of nodes; it has two time levels.
    width: int
    order: int

    @property
    def points(self) -> int:
        return 2 * self.width

    @property
    def nodes(self) -> range:
        """As in the paper: -1 to 1, then -2 to 1, then -2 to 2."""
        return range(-(self.width // 2), (self.width + 1) // 2)

    @property
    def centre(self) -> Fraction:
        return Fraction(self.nodes[0] + self.nodes[-1], 2)

    @property
    def characteristics(self) -> Mapping[str, tuple[Polynomial, ...]]:
        """The continuous ones, by law."""
        return {name: self.pde.laws[name].characteristic for name in self.laws}

    @property
    def degree(self) -> int:
        """The highest degree of a characteristic in the fields."""
        return max(q.degree for law in self.characteristics.values() for q in law)

    @property
    def fits(self) -> bool:
        """Whether every derivative can be approximated on the stencil at all."""
        parts = [*self.pde.equations, *(q for law in self.characteristics.values() for q in law)]
        return all(
            len(central_nodes(i, self.centre, self.order)) <= self.width
            for part in parts
            for _, i, _ in part.variables
        )


def problems(pde: Pde, claws: Sequence[str], stencil: int | None, order: int) -> list[Problem]:
    """The problem on the given stencil, or on each that is worth a try, the smallest first."""
    if order not in ORDERS:
        raise InputError(f"order: expected one of {', '.join(map(str, ORDERS))}, not {order}.")
    with located("claws"):
        laws = _law_names(pde, claws)
    every = (Problem(pde, laws, width, order) for width in range(1, limits.STENCIL_POINTS // 2 + 1))
    fitting = [problem for problem in every if problem.fits]
    if stencil is not None:
        if chosen := [problem for problem in fitting if problem.points == stencil]:
            return chosen
        raise InputError(
            f"stencil: {stencil} points will not do. A stencil has two time levels, and at order "
            f"{order} this one needs an even number from {fitting[0].points} to the limit of "
            f"{limits.STENCIL_POINTS}."
        )
    # The widest scheme that is natural takes a difference of its widest characteristic.
    derivative = max(
        (i for law in fitting[0].characteristics.values() for q in law for _, i, _ in q.variables),
        default=0,
    )
    widest = fitting[0].width + len(central_nodes(derivative, Fraction(0), order)) + order // 2
    # Above second order, a centre between two nodes only widens a scheme.
    return [p for p in fitting if p.width <= widest and (order == 2 or p.centre == 0)]


def _law_names(pde: Pde, claws: Sequence[str]) -> tuple[str, ...]:
    """The PDE's own names for the laws, in its own order."""
    names = {pde.law_name(name.strip()) for name in claws if name.strip()}
    if not names:
        raise InputError(f"name at least one law to keep. Known: {', '.join(pde.laws) or 'none'}.")
    for name in sorted(names):
        if any(j > 1 for part in pde.laws[name].characteristic for _, _, j in part.variables):
            raise InputError(
                f"the characteristic of {name} has a second time derivative, which two time levels "
                "cannot approximate. Use the PDE to remove it."
            )
    return tuple(name for name in pde.laws if name in names)
