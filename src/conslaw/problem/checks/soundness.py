"""Whether an experiment's equation is well-posed about its data, and its scheme is stable there."""

from dataclasses import replace

from conslaw.algebra.continuous import jets
from conslaw.pde.dispersion import Regime, ill_posedness
from conslaw.problem.checks.layers import instability_at_layers
from conslaw.problem.experiment import Experiment
from conslaw.problem.model import Model
from conslaw.scheme.analysis.stability import instability


def regime_of(experiment: Experiment) -> Regime:
    """The constants and steps of an experiment, with constant states that span its data.

    Parameters
    ----------
    experiment
        Its boundary values have no say.

    Examples
    --------
    >>> from conslaw.io.config.resolve import resolve
    >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "cos(pi*x)"}}
    >>> config |= {"grid": {"x": [0, 2], "points": 16}, "time": {"end": 1, "steps": 4}}
    >>> regime = regime_of(resolve(config))
    >>> regime.dx, min(state["u"] for state in regime.states)
    (0.125, -1.0)
    """
    return Regime.of_data(
        experiment.member.scheme.pde,
        experiment.symbol_values,
        experiment.grid.coordinates(),
        experiment.initial,
        experiment.coefficients,
        experiment.dt,
        start=experiment.start,
        duration=experiment.end - experiment.start,
    )


def symbol_values(experiment: Experiment) -> dict[str, float]:
    """The value of each of the scheme's symbols, in the order of `Scheme.symbols`."""
    dx, dt = experiment.grid.dx, experiment.dt
    values = {**experiment.symbol_values, **experiment.member.parameters}
    values |= {"dx": dx, "dt": dt, "dmax": max(dx, dt)}
    return {name: float(values[name]) for name in experiment.member.scheme.symbols}


def stability_doubt(experiment: Experiment) -> tuple[str, str] | None:
    """The config key and the text of a warning, if the PDE is ill-posed or the scheme unstable.

    Parameters
    ----------
    experiment
        It is tested about the states of `regime_of`.

    Examples
    --------
    >>> from conslaw.io.config.resolve import resolve
    >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "cos(pi*x)"}}
    >>> config |= {"grid": {"x": [0, 2], "points": 16}, "time": {"end": 1, "steps": 4}}
    >>> stability_doubt(resolve(config)) is None
    True
    """
    member, regime = experiment.member, regime_of(experiment)
    if fault := ill_posedness(member.scheme.pde, regime, _is_marched(experiment)):
        return "pde", (
            f"the equation {fault}. Its solutions do not depend continuously on the data, so no "
            "scheme converges, and a finer grid fails sooner. Check the signs of the terms with "
            "the highest derivatives, or add one that damps short waves."
        )
    at_layers = instability_at_layers(
        member.scheme, Model.of(experiment), experiment.grid, experiment.start
    )
    if fault := at_layers or instability(member.scheme, regime, member.parameters):
        other = "try another scheme.order"
        if experiment.scheme_given:
            other = "leave out `scheme` for conslaw to choose one"
        cure = other.capitalize()
        shorter = replace(regime, dt=regime.dt / 100)
        if not (at_layers or instability(member.scheme, shorter, member.parameters)):
            cure = f"Reduce time.{'tolerance' if experiment.time_tolerance else 'dt'}, or {other}"
        return "scheme", f"{member.label} {fault}. The invariants will not show this. {cure}."
    return None


def _is_marched(experiment: Experiment) -> bool:
    """Whether the rates of change obey equations of first order in x, on an interval."""
    equations = experiment.member.scheme.pde.equations
    orders = [v.space for p in equations for v in jets.field_jets(p) if v.time]
    return bool(experiment.grid.boundaries) and max(orders) <= 1
