"""What is asked of the search: a PDE, the laws to keep, a stencil and an order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from conslaw import limits
from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.algebra.weights import central_nodes
from conslaw.errors import InputError
from conslaw.pde.pde import Pde
from conslaw.scheme.scheme import Order

_HIGHEST_ORDER = 8


@dataclass(frozen=True)
class Request:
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
    def characteristics(self) -> Mapping[str, tuple[Polynomial[Jet], ...]]:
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
            len(central_nodes(v.space, self.centre, self.order)) <= self.width
            for part in parts
            for v in part.variables
        )


def requests(pde: Pde, laws: tuple[str, ...], stencil: int | None, order: int) -> list[Request]:
    """The request on the given stencil, or on each that is worth a try, the smallest first."""
    every = (Request(pde, laws, width, order) for width in range(1, limits.STENCIL_POINTS // 2 + 1))
    fitting = [request for request in every if request.fits]
    if stencil is not None:
        if chosen := [request for request in fitting if request.points == stencil]:
            return chosen
        raise InputError(
            f"{stencil} points will not do. A stencil has two time levels, and at order "
            f"{order} this one needs an even number from {fitting[0].points} to the limit of "
            f"{limits.STENCIL_POINTS}.",
            key="stencil",
        )
    # The widest scheme that is natural takes a difference of its widest characteristic.
    derivative = max(
        (v.space for law in fitting[0].characteristics.values() for q in law for v in q.variables),
        default=0,
    )
    widest = fitting[0].width + len(central_nodes(derivative, Fraction(0), order)) + order // 2
    # Above second order, a centre between two nodes only widens a scheme.
    return [p for p in fitting if p.width <= widest and (order == 2 or p.centre == 0)]


def obstacle_to_search(pde: Pde, laws: Sequence[str], order: Order) -> str:
    """Why there can be no search at all, to follow the words "the search"; or ""."""
    formulas = [*pde.equations, *(q for name in laws for q in pde.laws[name].characteristic)]
    if not laws:
        return "needs a law to keep"
    if len(pde.axes) > 1 or pde.is_nonlocal:
        return "takes local equations in one dimension"
    if order == "spectral" or order > _HIGHEST_ORDER:
        return f"goes up to order {_HIGHEST_ORDER}"
    if any(pde.laws[name].source for name in laws):
        return "takes conservation laws, and no balance with a source"
    if any(jet.time > 1 for formula in formulas for jet in formula.variables):
        return "cannot approximate a second time derivative on two time levels"
    for formula in formulas:
        has_functions = not elementary.symbols_in(formula).issubset(pde.constants)
        if has_functions or not all(map(jets.is_field, formula.variables)):
            return "takes polynomial equations and characteristics with constant coefficients"
    return ""
