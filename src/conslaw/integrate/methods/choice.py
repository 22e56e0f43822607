"""Choosing the method in time: the one that is named, or else the best that the scheme allows."""

from conslaw.codegen.ir.tableaus import Gauss
from conslaw.errors import InputError
from conslaw.integrate.methods import composition
from conslaw.integrate.methods.method import Baseline, TimeMethod
from conslaw.integrate.methods.radau import RADAU
from conslaw.integrate.methods.rk4 import RK4
from conslaw.problem.experiment import Experiment
from conslaw.scheme.scheme import Member

BASELINES = {baseline.name: baseline for baseline in (RK4, RADAU)}
#: The values of `time.method`.
METHOD_NAMES = ("composition", "gauss", *BASELINES)
#: The cheapest order for a tolerance of at least this, as measured on solitary waves.
_ORDER_FOR_TOLERANCE = {1e-3: 6, 1e-5: 8, 1e-7: 10, 0.0: 12}


def choose_method(experiment: Experiment) -> TimeMethod:
    """The method that the experiment names, or else the best that its scheme allows.

    With fixed steps, a scheme that is not constructed is composed wherever it can be.
    """
    member, order, named = experiment.member, experiment.time_order, experiment.time_method
    adaptive = experiment.time_tolerance is not None
    chosen_order = order if experiment.order_given else _order_for(experiment.time_tolerance or 0)
    if named in BASELINES:
        return _baseline(BASELINES[named], experiment)
    if member.scheme.keeps_operators:
        _check_for_transforms(experiment)
    prefers_gauss = (
        member.scheme.keeps_operators or adaptive or (member.scheme.constructed and order > 2)
    )
    if named == "gauss" or (named is None and prefers_gauss):
        reason = _gauss_obstacle(experiment)
        if not reason:
            return _gauss(chosen_order)
        if named:
            raise InputError(reason, key="time.method")

    if adaptive:
        _check_free_steps(experiment)
    if not experiment.order_given:
        possible = (n for n in composition.ORDERS[::-1] if not composition.obstacle(experiment, n))
        order = min(chosen_order, next(possible))
    obstacle = composition.obstacle(experiment, order)
    if not obstacle:
        return _composed(member, order)
    refusal = f"{member.label} cannot be composed to order {order}, because {obstacle}."
    if other := _gauss_obstacle(experiment):
        raise InputError(f"{refusal} And {other} Or set time.order to 2.", key="time.order")
    if named:
        raise InputError(f"{refusal} Set time.method to gauss.", key="time.order")
    return _gauss(order)


def _gauss(order: int) -> TimeMethod:
    return TimeMethod("gauss", order, Gauss.with_stages(order // 2))


def _composed(member: Member, order: int) -> TimeMethod:
    if order > 2:
        return TimeMethod("composition", order, fractions=composition.substep_fractions(order))
    if member.stages:
        return TimeMethod("hbvm", 2 * member.stages[1])
    return TimeMethod("as written", min(member.scheme.order, 2))


def _baseline(baseline: Baseline, experiment: Experiment) -> TimeMethod:
    if reason := _gauss_obstacle(experiment):
        raise InputError(
            f"{baseline.name} takes a scheme's differences in space from its form for Gauss "
            f"collocation. But {reason}",
            key="time.method",
        )
    return TimeMethod(baseline.name, experiment.time_order, baseline.tableau(experiment.time_order))


def _check_for_transforms(experiment: Experiment) -> None:
    """The solver by transforms serves the stage iteration alone. Its one stage is order 2."""
    if reason := _gauss_obstacle(experiment):
        raise InputError(reason, key="scheme")
    if experiment.time_method == "composition":
        raise InputError(
            "composition needs a local scheme in one dimension. Leave the method out: Gauss "
            "collocation has the same orders, and keeps the same laws.",
            key="time.method",
        )


def _order_for(tolerance: float) -> int:
    return next(order for least, order in _ORDER_FOR_TOLERANCE.items() if tolerance >= least)


def _gauss_obstacle(experiment: Experiment) -> str:
    from conslaw.scheme.proof.collocation import collocation_form

    try:
        collocation_form(experiment.member)
    except InputError as error:
        return error.problem
    return ""


def _check_free_steps(experiment: Experiment) -> None:
    """Steps of several lengths need what substeps do: one density, and no memory."""
    from conslaw.scheme.proof.proved_laws import composition_obstacle

    member = experiment.member
    if obstacle := composition_obstacle(member):
        other = ", or leave out `scheme`" if experiment.scheme_given else ""
        raise InputError(
            f"the steps of {member.label} cannot be chosen freely, because "
            f"{obstacle}. Give time.dt in place of the tolerance{other}.",
            key="time.tolerance",
        )
