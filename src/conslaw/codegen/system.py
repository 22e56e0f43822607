"""The algebraic system that a scheme poses at each node of a step, as graphs of arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

from conslaw.algebra import lattice
from conslaw.codegen.graph import Graph, Term, gradient, needed_for
from conslaw.codegen.interface import Shape
from conslaw.codegen.lowering import Lowering
from conslaw.codegen.quadrature import gauss_quadrature
from conslaw.errors import InputError
from conslaw.scheme.accuracy import require_consistency
from conslaw.scheme.proof import preserved_laws, prove
from conslaw.scheme.scheme import Member, Scheme
from conslaw.scheme.unkept_laws import stand_in_density
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node


@dataclass(frozen=True)
class System:
    """Terms in the loads `state`, `increment` and `previous`, the increment of the last step."""

    residuals: Sequence[Term]
    #: For each residual, its derivative by `(unknown, offset)`.
    jacobian: Sequence[dict[tuple[int, int], Term]]
    #: For every law of the PDE, at the level of `state`.
    densities: Sequence[Term]
    #: Equations times characteristic, for each preserved law. This is exactly Dm F + Dn G.
    local_residuals: dict[str, Term]

    @property
    def shape(self) -> Shape:
        offsets = [abs(offset) for row in self.jacobian for _, offset in row]
        return Shape(band=max(1, *offsets), block=len(self.residuals))

    @property
    def reach(self) -> int:
        """How many nodes away the farthest load lies."""
        terms = needed_for([*self.residuals, *self.densities, *self.local_residuals.values()])
        return max(abs(int(term.label[2])) for term in terms if term.operation == "load")


def build_system(member: Member, shift: int) -> System:
    """The system for any values of the parameters, with every formula moved by `shift` nodes."""
    scheme, graph = member.scheme, Graph()
    require_consistency(scheme)
    equations = [scheme.inline(equation) for equation in scheme.equations]
    now = _on_lattice(scheme, graph)
    samples = _collocated(member, graph) if member.stages else [_Sample(now, 1, [1])]
    residuals = [
        graph.sum(at.lowering.value(A, shift, 0) * (at.weight * at.tests[j]) for at in samples)
        for j in range(len(samples[0].tests))
        for A in equations
    ]

    def local_residual(law: str) -> Term:
        characteristic = [scheme.inline(Q) for Q in scheme.laws[law].characteristic]
        return graph.sum(
            at.lowering.value(A, shift, 0) * at.lowering.value(Q, shift, 0) * at.weight
            for at in samples
            for A, Q in zip(equations, characteristic, strict=True)
        )

    densities = {law: _proved_density(scheme, law) for law in scheme.laws}
    for name, law in scheme.pde.laws.items():
        densities.setdefault(name, stand_in_density(law.density, scheme.centre))
    return System(
        residuals=residuals,
        jacobian=[gradient(residual, "increment") for residual in residuals],
        densities=[now.value(densities[law], shift, 0) for law in scheme.pde.laws],
        local_residuals={law: local_residual(law) for law in preserved_laws(member)},
    )


@dataclass(frozen=True)
class _Sample:
    """The equations at one instant: its weight in the step, and the test polynomials there."""

    lowering: Lowering
    weight: float
    tests: Sequence[float]


def _on_lattice(scheme: Scheme, graph: Graph) -> Lowering:
    def change(field: int, i: int, level: int) -> Term:
        return graph.load("increment" if level >= 0 else "previous", field, i)

    def value(field: int, i: int, level: int) -> Term:
        state = graph.load("state", field, i)
        return state + change(field, i, level) * level

    return Lowering(scheme, graph, value, change)


def _collocated(member: Member, graph: Graph) -> list[_Sample]:
    """HBVM(k, s): the equations, along a path of degree s, are orthogonal to lower degrees."""
    scheme, (k, s) = member.scheme, member.stages or (1, 1)
    # More points than integrate the equations exactly would give the same method.
    degree = max(polynomial.degree for polynomial in scheme.polynomials)
    rule = gauss_quadrature(min(k, ceil((degree + 1) * s / 2)), s)

    def sample(weight: float, slopes: Sequence[float], rises: Sequence[float]) -> _Sample:
        def combined(field: int, i: int, factors: Sequence[float]) -> Term:
            planes = range(field, s * len(scheme.pde.fields), len(scheme.pde.fields))
            loads = (graph.load("increment", plane, i) for plane in planes)
            return graph.sum(load * factor for load, factor in zip(loads, factors, strict=True))

        def value(field: int, i: int, _: int) -> Term:
            return graph.load("state", field, i) + combined(field, i, rises)

        def rate(field: int, i: int, _: int) -> Term:
            return combined(field, i, slopes) * graph.symbol("dt") ** -1

        return _Sample(Lowering(scheme, graph, value, rate), weight, slopes)

    return list(map(sample, *(part.tolist() for part in rule)))


def _proved_density(scheme: Scheme, law: str) -> Node:
    identity = prove(scheme, law)
    if not identity.holds:
        raise InputError(
            f"scheme: {scheme.name} claims to preserve {law}, but the identity is false. "
            "`conslaw check` shows the terms that do not cancel; mend the law or remove it."
        )
    first, last = scheme.levels
    for parts, end in ((identity.characteristic, last), ([identity.density], last - 1)):
        low, high = lattice.span(parts, axis=1)
        if low < first or high > end:
            raise InputError(
                f"scheme: the {law} law of {scheme.name} spans more time levels than the "
                "equations do, so a run cannot follow it. Remove it from the file to run."
            )
    written = scheme.laws[law].density
    return scheme.inline(written) if written else parse(identity.density.format())
