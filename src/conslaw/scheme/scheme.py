"""A family of finite difference schemes, and one member of it.

This is what the package computes with. `public.Scheme` adds printing and SymPy, which build on it.
"""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, NamedTuple

from conslaw.algebra import lattice
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import PeriodicAxis, SpaceOperator
from conslaw.algebra.stencils import Stencil, stencils_of
from conslaw.algebra.variables import Jet, LatticeValue
from conslaw.pde.pde import Pde
from conslaw.scheme.inlining import Definition, inline, with_operators, written_out
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

#: The step sizes as a formula may name them; `dmax` is the larger of the other two.
STEP_SYMBOLS = ("dx", "dt", "dmax")
#: An order in space: an even number, or Fourier derivatives.
Order = int | Literal["spectral"]
#: The order that a spectral scheme counts as wherever a number is needed.
SPECTRAL_ORDER = 12
#: What a member of a semidiscretization is given before its free parameters: HBVM(k, s).
STAGE_NAMES = ("k", "s")

#: The leftmost and rightmost node, and the first and last time level.
_Extent = tuple[int, int, int, int]


@dataclass(frozen=True)
class Law:
    """A claim that equations · characteristic = Dm flux + Dn density - source.

    `proof` decides it, and finds a flux or a density that is left out.
    """

    characteristic: tuple[Node, ...]
    density: Node | None = None
    flux: Node | None = None
    #: What damping or forcing adds. A conservation law has none.
    source: Node | None = None

    def formulas(self) -> list[Node]:
        """All that the claim gives."""
        return [*self.characteristic, *filter(None, (self.density, self.flux, self.source))]


@dataclass(frozen=True, eq=False, repr=False)
class Scheme:
    """A family of difference equations, as its file writes them, with the laws that they keep.

    `derive` and `list_schemes` give schemes. One serves as `scheme` in a config, and as the
    argument of `show` and `check`.

    Attributes
    ----------
    name : str
        Such as "EC10".
    pde : Pde
        The equation that it approximates.
    order : int
        The order of accuracy in space. It is 12 if `spectral`.
    spectral : bool
        Whether its derivatives are Fourier derivatives, exact for every mode of a periodic grid.
    parameters : tuple of str
        The names of its free parameters.
    laws : mapping
        The laws that it claims to keep or to balance, by the PDE's names for them.
    text : str
        Its file, which gives the same scheme wherever it is read again.
    description : str
        A sentence or two about it.

    Examples
    --------
    >>> import conslaw
    >>> scheme = conslaw.show("EC10").scheme
    >>> scheme.order, scheme.points, list(scheme.laws)
    (2, 10, ['mass', 'energy'])
    """

    name: str
    pde: Pde
    order: int
    parameters: tuple[str, ...]
    definitions: Mapping[str, Definition]
    equations: tuple[Node, ...]
    laws: Mapping[str, Law]
    text: str
    description: str = ""
    #: For a two-step scheme, the one-step scheme of the catalogue that takes its first step.
    starter: str | None = None
    #: Whether this is a `collocation_form`, in which mu_n and Dn may stand for Gauss stages.
    has_stages: bool = False
    spectral: bool = False

    @property
    def order_name(self) -> Order:
        """The order as a config or a scheme file gives it."""
        return "spectral" if self.spectral else self.order

    @property
    def keeps_operators(self) -> bool:
        """Whether it is more than shifts along x, so that `inline` writes out no difference."""
        return self.spectral or len(self.pde.axes) > 1 or self.pde.is_nonlocal

    @property
    def symbols(self) -> tuple[str, ...]:
        """The names of the numbers that the formulas may hold."""
        return (*STEP_SYMBOLS, *self.parameters, *self.pde.constants)

    def without_definitions(self, formula: Node) -> Node:
        """With defined names replaced, and each `SpaceOperator` as an `Apply` of itself."""
        if formula not in self._undefined:
            multipliers = self.pde.multipliers
            plain = inline(formula, self.definitions, multipliers)
            self._undefined[formula] = with_operators(plain, self.pde.axes, multipliers)
        return self._undefined[formula]

    def inline(self, formula: Node) -> Node:
        """`without_definitions`, in shifts and `Dm` unless the scheme `keeps_operators`."""
        return written_out(self.without_definitions(formula), self.order, self.keeps_operators)

    def stencil(self, operator: SpaceOperator) -> Stencil | None:
        """The difference that an operator stands for here, or None if it acts by transforms."""
        return None if self.spectral else operator.stencil(self.order)

    def symbol(
        self, operator: SpaceOperator, axes: Sequence[PeriodicAxis], constants: Mapping[str, float]
    ) -> Any:
        """The factor by which an operator multiplies each mode of `np.fft.fftn` on these axes."""
        return operator.on_grid(axes, constants, None if self.spectral else self.order)

    def expand(self, formula: Node) -> Polynomial[LatticeValue]:
        """`formula` multiplied out, for a scheme that `is_polynomial`."""
        return lattice.expand(
            self.inline(formula), self.pde.fields, self.symbols, self.semidiscrete
        )

    @cached_property
    def polynomials(self) -> tuple[Polynomial[LatticeValue], ...]:
        """The equations multiplied out, for a scheme that `is_polynomial`."""
        return tuple(map(self.expand, self.equations))

    @property
    def constructed(self) -> bool:
        """Whether it goes beyond polynomials on the lattice, as construction's schemes do.

        Such a scheme is stepped by Gauss collocation, and monitored by central differences.
        """
        return not self.is_polynomial

    @cached_property
    def is_polynomial(self) -> bool:
        """Whether it is a polynomial in values on the lattice, with constant coefficients.

        Only such a scheme can be multiplied out. That is how its JSON has it, and how a flux or a
        density that its file leaves out is found.
        """
        known = {"x", "t", "pi", *self.pde.coefficients}.difference(self.pde.fields, self.symbols)
        if self.has_stages or self.keeps_operators or any(law.source for law in self.laws.values()):
            return False
        for node in self.all_nodes():
            match node:
                case tree.Call() | tree.Compare() | tree.Apply(SpaceOperator()):
                    return False
                case tree.Name(name) if name in known:
                    return False
                case tree.Reciprocal(divisor) if not self._is_product_of_symbols(divisor):
                    return False
                case tree.Power(base, exponent) if not _is_count(exponent):
                    is_inverse = isinstance(exponent, tree.Negative) and _is_count(exponent.operand)
                    if not (is_inverse and self._is_product_of_symbols(base)):
                        return False
        return True

    @cached_property
    def semidiscrete(self) -> bool:
        """Whether time is left continuous, with `Dt`, for HBVM(k, s) to integrate."""
        return any(
            isinstance(node, tree.Apply) and node.operator == "Dt"
            for equation in self.equations
            for node in tree.walk(self.without_definitions(equation))
        )

    @property
    def nodes(self) -> tuple[int, int]:
        """The leftmost and rightmost node of the stencil."""
        return self._extent[:2]

    @property
    def levels(self) -> tuple[int, int]:
        """The first and last time level: (0, 1), or (-1, 1) for a two-step scheme."""
        return self._extent[2:]

    @property
    def centre(self) -> Fraction:
        """The node, whole or half, at which the equations approximate the PDE."""
        return Fraction(sum(self.nodes), 2)

    @property
    def points(self) -> int:
        """The size of the rectangular stencil, as the paper counts it."""
        return (self.nodes[1] - self.nodes[0] + 1) * (self.levels[1] - self.levels[0] + 1)

    @cached_property
    def _undefined(self) -> dict[Node, Node]:
        return {}

    @cached_property
    def _extent(self) -> _Extent:
        if self.is_polynomial:
            return *lattice.span(self.polynomials), *lattice.span(self.polynomials, axis=1)
        equations: Node = tree.Sum(tuple(map(self.without_definitions, self.equations)))
        equations = written_out(equations, self.order, keep_differences=self.spectral)
        return extent_of(equations, self.pde.fields) or (0, 0, 0, 0)

    def all_nodes(self) -> Iterator[Node]:
        """Those of its equations and laws, `without_definitions`."""
        claimed = [formula for law in self.laws.values() for formula in law.formulas()]
        formulas = map(self.without_definitions, [*self.equations, *claimed])
        return tree.walk(tree.Sum(tuple(formulas)))

    def _is_product_of_symbols(self, divisor: Node) -> bool:
        """Whether it holds no field, and no sum other than one of numbers."""
        sums = (node for node in tree.walk(divisor) if isinstance(node, tree.Sum))
        return tree.names(divisor).isdisjoint(self.pde.fields) and not any(map(tree.names, sums))


class Row(NamedTuple):
    """A formula that changes the equation with this number."""

    equation: int
    formula: Node
    role: Literal["replaces", "adds", "multiplies"]
    #: Where it replaces the equation. The other roles act at every node.
    x: float = 0.0


@dataclass(frozen=True)
class Member:
    """A scheme with everything chosen that its family leaves open."""

    scheme: Scheme
    #: A value for every free parameter.
    parameters: Mapping[str, float] = field(default_factory=dict)
    #: For a semidiscretization, the k and s of HBVM(k, s).
    stages: tuple[int, int] | None = None
    #: What a run's boundaries change, as `amendments` explains: the term that sponges add to each
    #: equation of the PDE, and the equations that conditions put in place of the scheme's.
    damping: tuple[Polynomial[Jet], ...] = ()
    rows: tuple[Row, ...] = ()
    #: On several axes, those through whose walls the fluxes are wanted.
    walled_axes: tuple[str, ...] = ()
    #: Further laws, which a projection after each step keeps as totals.
    totals: tuple[str, ...] = ()

    @property
    def zero_parameters(self) -> dict[str, int]:
        """Those whose terms this member lacks, each with its value 0."""
        return {name: 0 for name, value in self.parameters.items() if value == 0}

    @property
    def label(self) -> str:
        """The name as the paper's tables write it: `MC8(-4,3.3)`, `EC6`, `HBVM(2,1)`.

        Parameters that are left out are 0, so a long tail of zeros is: `EC6(0.132)`.
        """
        values = list(self.stages or ()) + [self.parameters[p] for p in self.scheme.parameters]
        if len(values) > 2 and not any(values[1:]):
            del values[1:]
        listed = ",".join(repr(value + 0).removesuffix(".0") for value in values)
        return f"{self.scheme.name}({listed})" if values else self.scheme.name


def usual_time_order(scheme: Scheme, derived: bool) -> int:
    """The default order in time. `derived` says that the scheme was derived for this run."""
    highest = 8 if scheme.constructed else 6 if derived else 2
    return min(max(2, scheme.order // 2 * 2), highest)


def _is_count(exponent: Node) -> bool:
    """Whether an exponent is made of numbers alone, and comes to 0, 1, 2 and so on."""
    if tree.names(exponent) or any(isinstance(n, tree.Call) for n in tree.walk(exponent)):
        return False
    value = lattice.expand(exponent, (), ()).as_fraction()
    return value is not None and value.denominator == 1 and value >= 0


def extent_of(root: Node, fields: tuple[str, ...]) -> _Extent | None:
    """The first and last node and level at which an inlined formula reads a field, if any."""

    @functools.cache
    def visit(node: Node) -> _Extent | None:
        if isinstance(node, tree.Name):
            return (0, 0, 0, 0) if node.id in fields else None
        parts = list(filter(None, map(visit, tree.children(node))))
        if not parts:
            return None
        lefts, rights, firsts, lasts = zip(*parts, strict=True)
        left, right, first, last = min(lefts), max(rights), min(firsts), max(lasts)
        for stencil in stencils_of(node):
            low, high = stencil.reach
            if stencil.axis == "x":
                left, right = left + low, right + high
            elif stencil.axis == "t":
                first, last = first + low, last + high
        match node:
            case tree.Apply("Dt") | tree.Call("divided"):
                last += 1
        return left, right, first, last

    return visit(root)
