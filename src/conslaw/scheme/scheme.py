"""A family of finite difference schemes, and one member of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from conslaw.algebra import lattice
from conslaw.algebra.expansion import LATTICE, SEMIDISCRETE, expand_on_lattice
from conslaw.algebra.polynomial import Polynomial
from conslaw.pde.pde import Pde
from conslaw.scheme.definitions import Definition, inline
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

#: The step sizes as a formula may name them; `dmax` is the larger of the other two.
STEP_SYMBOLS = ("dx", "dt", "dmax")
#: What a member of a semidiscretization is given before its free parameters: HBVM(k, s).
STAGE_NAMES = ("k", "s")


@dataclass(frozen=True)
class Law:
    """A claim that equations · characteristic = Dm flux + Dn density; `proof` completes it."""

    characteristic: tuple[Node, ...]
    density: Node | None = None
    flux: Node | None = None


@dataclass(frozen=True, eq=False)
class Scheme:
    """Difference equations as their file writes them, with free parameters left as symbols."""

    name: str
    pde: Pde
    #: The order of accuracy claimed in space.
    order: int
    parameters: tuple[str, ...]
    definitions: Mapping[str, Definition]
    equations: tuple[Node, ...]
    laws: Mapping[str, Law]
    #: The file's text, which gives the same scheme wherever it is read again.
    text: str
    description: str = ""
    #: For a two-step scheme, the one-step scheme of the catalogue that takes its first step.
    starter: str | None = None

    @property
    def symbols(self) -> tuple[str, ...]:
        return (*STEP_SYMBOLS, *self.parameters, *self.pde.constants)

    def inline(self, formula: Node) -> Node:
        return inline(formula, self.definitions)

    def expand(self, formula: Node) -> Polynomial:
        operators = SEMIDISCRETE if self.semidiscrete else LATTICE
        return expand_on_lattice(self.inline(formula), self.pde.fields, self.symbols, operators)

    @cached_property
    def polynomials(self) -> tuple[Polynomial, ...]:
        """The equations, expanded."""
        return tuple(map(self.expand, self.equations))

    @cached_property
    def semidiscrete(self) -> bool:
        """Whether time is left continuous, with `Dt`, for HBVM(k, s) to integrate."""
        return any(
            isinstance(node, tree.Apply) and node.operator == "Dt"
            for equation in self.equations
            for node in tree.walk(self.inline(equation))
        )

    @cached_property
    def nodes(self) -> tuple[int, int]:
        """The leftmost and rightmost node of the stencil."""
        return lattice.span(self.polynomials)

    @cached_property
    def levels(self) -> tuple[int, int]:
        """The first and last time level: (0, 1), or (-1, 1) for a two-step scheme."""
        return lattice.span(self.polynomials, axis=1)

    @property
    def centre(self) -> Fraction:
        """The node, whole or half, at which the equations approximate the PDE."""
        return Fraction(sum(self.nodes), 2)

    @property
    def points(self) -> int:
        """The size of the rectangular stencil, as the paper counts it."""
        return (self.nodes[1] - self.nodes[0] + 1) * (self.levels[1] - self.levels[0] + 1)


@dataclass(frozen=True)
class Member:
    """A scheme with everything chosen that its family leaves open."""

    scheme: Scheme
    #: A value for every free parameter.
    parameters: Mapping[str, float] = field(default_factory=dict)
    #: For a semidiscretization, the k and s of HBVM(k, s).
    stages: tuple[int, int] | None = None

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
