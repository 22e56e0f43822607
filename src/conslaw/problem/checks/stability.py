"""Whether the equation is well-posed about its data, and the scheme stable there."""

from dataclasses import replace

from conslaw.algebra.variables import Jet
from conslaw.pde.structure import jets_of, rates_in
from conslaw.pde.well_posedness import field_with_free_mean, ill_posedness
from conslaw.problem.checks.layers import instability_at_layers
from conslaw.problem.experiment import Experiment
from conslaw.scheme.analysis.stability import instability


def stability_doubt(experiment: Experiment) -> tuple[str, str] | None:
    """The config key and the text of a warning, if the PDE is ill-posed or the scheme unstable.

    >>> from conslaw.io.config.resolve import resolve
    >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "cos(pi*x)"}}
    >>> config |= {"grid": {"x": [0, 2], "points": 16}, "time": {"end": 1, "steps": 4}}
    >>> stability_doubt(resolve(config)) is None
    True
    """
    member, point = experiment.member, experiment.linearization_point
    if name := _undetermined_potential(experiment):
        return "pde", (
            f"the ends fix {name} only up to a constant, which the steps will let drift. Give its "
            "value at one of them, or use a periodic grid of twice the length."
        )
    if fault := ill_posedness(member.scheme.pde, point, _is_marched(experiment)):
        return "pde", (
            f"the equation {fault}. Its solutions do not depend continuously on the data, so no "
            "scheme converges, and a finer grid fails sooner. Check the signs of the terms with "
            "the highest derivatives, or add one that damps short waves."
        )
    at_layers = instability_at_layers(
        member.scheme, experiment.model, experiment.grid, experiment.start
    )
    if fault := at_layers or instability(member.scheme, point, member.parameters):
        other = "try another scheme.order"
        if experiment.scheme_given:
            other = "leave out `scheme` for conslaw to choose one"
        cure = other.capitalize()
        shorter = replace(point, dt=point.dt / 100)
        if not (at_layers or instability(member.scheme, shorter, member.parameters)):
            cure = f"Reduce time.{'tolerance' if experiment.time_tolerance else 'dt'}, or {other}"
        return "scheme", f"{member.label} {fault}. The invariants will not show this. {cure}."
    return None


def _undetermined_potential(experiment: Experiment) -> str | None:
    """On an interval, a field that only its slopes define. In a box its mean is held fixed."""
    grid, name = experiment.grid, field_with_free_mean(experiment.pde)
    if not (name and grid.boundaries and grid.dimensions == 1):
        return None
    for end in grid.boundaries:
        related = jets_of(*(relation.formula for relation in end.relations))
        has_value = (name, 0) in end.conditions or end.meets((name, 0)) or Jet(name) in related
        if has_value or end.solution:
            return None
    return name


def _is_marched(experiment: Experiment) -> bool:
    """Whether the rates of change obey equations of first order in x, on an interval."""
    orders = [variable.space for variable in rates_in(*experiment.pde.equations)]
    return bool(experiment.grid.boundaries) and max(orders) <= 1
