"""The algebraic system that a scheme poses at each node of a step, as graphs of arithmetic."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil

from conslaw.codegen.interface import Shape
from conslaw.codegen.ir.differentiation import Gradient, gradient_of_total, gradients
from conslaw.codegen.ir.domains import Domain, domains_of
from conslaw.codegen.ir.graph import Graph, GridTerm, needed_for
from conslaw.codegen.ir.known_terms import KnownTerms
from conslaw.codegen.ir.lowering import LatticeLeaves, Lowering
from conslaw.codegen.ir.passes import Planner
from conslaw.codegen.ir.quadrature import lobatto_points
from conslaw.codegen.ir.schedule import reach
from conslaw.codegen.ir.stages import AsWritten, GaussCollocation, Hbvm, RungeKutta
from conslaw.codegen.ir.tableaus import Gauss, Tableau
from conslaw.codegen.ir.wall_fluxes import wall_fluxes
from conslaw.scheme.amendments import damped_equations, with_rows
from conslaw.scheme.monitored import amended_source, monitored_density
from conslaw.scheme.proof.accuracy import require_consistency
from conslaw.scheme.proof.collocation import collocation_form
from conslaw.scheme.proof.proved_laws import preserved_laws, proved_law
from conslaw.scheme.scheme import Member, Scheme


@dataclass(frozen=True)
class System:
    """Terms in the arrays `state`, `increment`, `previous`, `residual` and the known functions."""

    #: What must vanish. With their stages, these are as many as the unknowns.
    residuals: Sequence[GridTerm]
    #: The derivatives of the residuals, or with stages those of its one-stage form.
    jacobian: Sequence[Gradient]
    #: The shape in which the Jacobian is stored.
    shape: Shape
    #: For every law of the PDE, at the level of `state`.
    densities: Sequence[GridTerm]
    #: By the number of the law, what its source adds to its density over the step.
    sources: Mapping[int, GridTerm]
    #: The numbers of the laws that hold exactly. Those that a projection adds come last.
    exact: Sequence[int]
    #: If there is a projection, [exact law and field] the gradient of the law's total.
    law_gradients: Sequence[GridTerm]
    #: If there is none, by the number of each exact law, equations times characteristic.
    local_residuals: Mapping[int, GridTerm]
    domains: Sequence[Domain]
    known: KnownTerms
    #: The fractions of the step at which the known functions of t are taken.
    instants: Sequence[float]
    #: How many values the terms with stages have.
    stages: int
    #: For a box, what turns the operators into passes. In lanes they have been written out.
    planner: Planner | None = None
    #: [law and wall of a box] the terms whose sums over the nodes are the mean fluxes.
    fluxes: Sequence[GridTerm] = ()

    @property
    def reach(self) -> int:
        """How many nodes away the farthest load lies."""
        terms = [*self.residuals, *self.densities, *self.sources.values()]
        terms += [*self.local_residuals.values(), *(domain.margin for domain in self.domains)]
        return max(self.shape.band, reach([*terms, *self.law_gradients]))


class StepTerms:
    """Turns the formulas of a scheme into terms over one step of its method in time.

    The method is the `tableau`, or else the scheme as it is written.

    Examples
    --------
    >>> from conslaw.pde.loading import load_pde
    >>> from conslaw.scheme.catalogue import find_scheme
    >>> from conslaw.syntax.parser import parse
    >>> step = StepTerms(Member(find_scheme("EC6", load_pde("bbm"))))
    >>> step.method.mean(parse("dt*Dn u")).op.label.array
    'increment'
    """

    def __init__(self, member: Member, tableau: Tableau | None = None) -> None:
        #: The scheme whose formulas are meant: the member's own, or its collocation form.
        self.scheme = scheme = collocation_form(member) if tableau else member.scheme
        graph, fields = Graph(), scheme.pde.fields
        degree = member.stages[1] if member.stages else 1
        within = tableau.instants if tableau else lobatto_points(degree)
        #: The fractions of the step at which the known functions of t are taken.
        self.instants = [*range(scheme.levels[0], 0), *within.tolist()]
        self.known = KnownTerms(scheme, graph, len(self.instants))
        levels = {level: self.instants.index(level) for level in range(scheme.levels[0], 2)}
        #: The lowering at the two ends of the step.
        self.ends = Lowering(LatticeLeaves(graph, self.known, fields, levels))
        #: Gives the terms of inlined formulas over the step.
        self.method: AsWritten | RungeKutta = AsWritten(self.ends)
        if member.stages:
            self.method = Hbvm(self.ends, fields, _points_of_hbvm(member, *member.stages), degree)
        elif tableau and not isinstance(tableau, Gauss):
            self.method = RungeKutta(self.ends, fields, tableau)
        elif tableau and tableau.stages > 1:
            self.method = GaussCollocation(self.ends, fields, tableau)


def build_system(
    member: Member, shift: int, tableau: Tableau | None = None, least_band: int = 1
) -> System:
    """The system for any parameters and constants. The arguments are `kernel_code`'s."""
    require_consistency(member.scheme)
    step = StepTerms(member, tableau)
    scheme, ends, method = step.scheme, step.ends, step.method
    damped = damped_equations(member, scheme)
    equations = with_rows(damped, member, shift)
    residuals = [residual.shifted(shift) for residual in method.residuals(equations)]
    one_stage = [ends.value(A, 0).shifted(shift) for A in equations] if tableau else residuals
    jacobian = gradients(one_stage, "increment")
    offsets = [abs(offset) for gradient in jacobian for _, offset, *_ in gradient]

    proved, laws = preserved_laws(member), list(scheme.pde.laws)
    densities, sources, local_residuals, exact = [], {}, {}, []
    for number, name in enumerate(laws):
        is_claimed = name in scheme.laws
        density = (
            proved_law(scheme, name).density if is_claimed else monitored_density(scheme, name)
        )
        densities.append(ends.value(density, 0).shifted(shift))
        if source := amended_source(member, scheme, name):
            sources[number] = method.mean(source).shifted(shift) * ends.graph.symbol("dt")
        # An ordinary Runge-Kutta method keeps only those of the laws that are linear.
        if name in proved and (type(method) is not RungeKutta or _is_linear(densities[-1])):
            exact.append(number)
            if not member.totals:
                characteristic = proved_law(scheme, name).characteristic
                local_residuals[number] = method.local_residual(characteristic, shift)
    exact += [number for number in map(laws.index, member.totals) if number not in exact]
    law_gradients = []
    for number in exact if member.totals else ():
        law_gradients += gradient_of_total(densities[number], "state", len(equations))

    stages, exact_laws = tableau.stages if tableau else 1, [laws[number] for number in exact]
    stepped = [*equations, *(proved_law(scheme, name).density for name in proved)]
    return System(
        residuals=residuals,
        jacobian=jacobian,
        shape=Shape(band=max([least_band, *offsets]), block=len(jacobian)),
        densities=densities,
        sources=sources,
        exact=exact,
        law_gradients=law_gradients,
        local_residuals=local_residuals,
        domains=domains_of(stepped, ends),
        known=step.known,
        instants=step.instants,
        stages=stages,
        fluxes=wall_fluxes(scheme, damped, exact_laws, member.walled_axes, method.mean),
        planner=_planner(member.scheme, stages) if member.scheme.keeps_operators else None,
    )


def _is_linear(density: GridTerm) -> bool:
    """Whether it is linear in the fields, with coefficients that do not change in time."""

    def arrays(terms: Iterable[GridTerm]) -> set[str]:
        return {part.label.array for part in needed_for(terms) if part.kind == "load"}

    (gradient,) = gradients([density], "state")
    return "unsteady" not in arrays([density]) and "state" not in arrays(gradient.values())


def _planner(scheme: Scheme, stages: int) -> Planner:
    """A nonlocal scheme takes transforms anyway, so its differences go by their symbols too."""
    return Planner(None if scheme.spectral or scheme.pde.is_nonlocal else scheme.stencil, stages)


def _points_of_hbvm(member: Member, k: int, s: int) -> int:
    """More points than integrate the equations exactly would give the same method."""
    degree = max(polynomial.degree for polynomial in member.scheme.polynomials)
    return min(k, ceil((degree + 1) * s / 2))
