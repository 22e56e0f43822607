"""A family of schemes as expanded polynomials: which schemes it contains, and its faults."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from conslaw.algebra import lattice
from conslaw.algebra.polynomial import Operand, Polynomial, Vector
from conslaw.algebra.variables import LatticeValue
from conslaw.derive.deadline import Deadline
from conslaw.derive.solver import Solution, solve
from conslaw.pde.dispersion import LinearizationPoint
from conslaw.pde.pde import Pde
from conslaw.scheme.analysis.stability import blind_mode, instability
from conslaw.scheme.proof.identity import term_by_term
from conslaw.scheme.scheme import Scheme


@dataclass(frozen=True)
class Family:
    """Equations and characteristics, in which the `parameters` are symbols."""

    equations: tuple[Polynomial[LatticeValue], ...]
    characteristics: Mapping[str, tuple[Polynomial[LatticeValue], ...]]
    parameters: tuple[str, ...]

    def substitute(self, values: Mapping[str, Operand], names: Sequence[str] = ()) -> Family:
        """The family with values for parameters, which may hold new ones with these `names`.

        A parameter that only characteristics hold adds no scheme, so it is set to 0.
        """
        equations = tuple(equation.substitute_symbols(values) for equation in self.equations)
        used = set().union(*(equation.symbols for equation in equations))
        parameters = dict.fromkeys((*names, *self.parameters))
        unused = {name: 0 for name in parameters if name not in used}
        characteristics = {
            law: tuple(q.substitute_symbols(values).substitute_symbols(unused) for q in parts)
            for law, parts in self.characteristics.items()
        }
        return Family(equations, characteristics, tuple(p for p in parameters if p in used))

    def truncated(self, count: int) -> Family:
        """The family with only its first `count` parameters, and the others at 0."""
        return self.substitute(dict.fromkeys(self.parameters[count:], 0))

    @property
    def nonlinear_parameters(self) -> set[str]:
        """Those that the equations raise to a power or multiply by another."""
        products = (
            [name for name, power in term.symbols if name in self.parameters for _ in range(power)]
            for equation in self.equations
            for term in equation
        )
        return {name for product in products if len(product) > 1 for name in product}

    @property
    def points(self) -> int:
        """The size of the stencil that the equations fill."""
        left, right = lattice.span(self.equations)
        return 2 * (right - left + 1)

    def locate(self, equations: Iterable[Polynomial[LatticeValue]]) -> Solution | None:
        """Numbers for the parameters that give these equations, if there are any."""
        differences = [
            ours - theirs for ours, theirs in zip(self.equations, equations, strict=True)
        ]
        zeros = dict.fromkeys(self.parameters, 0)
        for solution in solve(differences, self.parameters, Deadline()):
            if solution is not None:
                return {name: value.substitute_symbols(zeros) for name, value in solution.items()}
        return None

    def contains(self, other: Family) -> bool:
        """Whether the other's member at arbitrary values of its parameters is one of ours."""
        values = {
            name: Fraction(7919 + k**3, 1009 + 2 * k) for k, name in enumerate(other.parameters)
        }
        return self.locate(eq.substitute_symbols(values) for eq in other.equations) is not None


def merged(families: Sequence[Family], family: Family) -> list[Family]:
    """The families with one more, and without any that another contains."""
    if any(known.contains(family) for known in families):
        return list(families)
    return [known for known in families if not family.contains(known)] + [family]


def fault_of(family: Family, pde: Pde) -> str:
    """What is wrong with the member at 0 for small data, as `instability` words it; or ""."""
    linear = (
        p.select(lambda term: len(term.variables) == 1) for p in family.truncated(0).equations
    )
    return _fault(tuple(linear), pde)


@functools.lru_cache(maxsize=256)
def _fault(equations: Vector[LatticeValue], pde: Pde) -> str:
    trees = tuple(term_by_term(equation, semidiscrete=False) for equation in equations)
    scheme = Scheme("", pde, 2, parameters=(), definitions={}, equations=trees, laws={}, text="")
    at_rest = LinearizationPoint.generic(pde).about(dict.fromkeys(pde.fields, 0.0))
    return instability(scheme, at_rest) or blind_mode(scheme)
