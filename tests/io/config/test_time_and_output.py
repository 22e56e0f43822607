"""The start, the tolerance, the choice of scheme, and what is recorded."""

import numpy as np
import pytest

from conslaw.errors import ConslawWarning, InputError
from conslaw.io.config.resolve import resolve
from conslaw.io.config.source import with_values
from conslaw.syntax import tree

pytestmark = pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")


def test_a_later_start_moves_the_data_and_the_steps(typed):
    experiment = resolve(typed(time="{start: -3, end: 2, steps: 10}"))
    assert (experiment.start, experiment.end, experiment.dt) == (-3, 2, 0.5)
    assert experiment.initial[0] == pytest.approx(3 / np.cosh((experiment.grid.x - 3) / 2) ** 2)


@pytest.mark.parametrize(("every", "interval"), [(None, 0.7), ("0.3", 0.3), ("11", 11)])
def test_with_a_tolerance_the_frames_keep_their_times(typed, every, interval):
    experiment = resolve(
        typed(time="{end: 70, tolerance: 1e-8}", output=every and f"{{every: {every}}}")
    )
    assert experiment.frame_stride * experiment.dt == interval
    assert experiment.dt <= experiment.grid.dx
    assert (experiment.time_tolerance, experiment.order_given) == (1e-8, False)
    assert experiment.config["time"] == {"end": 70, "tolerance": 1e-8}


def test_a_tolerance_and_a_step_replace_each_other(typed):
    adaptive = with_values(typed(), {"time.tolerance": 1e-6, "time.order": 8})
    assert (resolve(adaptive).time_order, resolve(adaptive).order_given) == (8, True)
    assert resolve(with_values(adaptive, {"time.steps": 4})).time_tolerance is None


@pytest.mark.parametrize(
    ("main", "fine"),
    [
        ("tolerance: 1e-6", "tolerance: 1e-9"),
        ("tolerance: 1e-6", "dt: 0.02"),
        ("dt: 0.1", "tolerance: 1e-9"),
    ],
)
def test_a_reference_has_the_frames_of_a_run_with_other_steps(typed, main, fine):
    config = typed(
        time=f"{{end: 3, {main}}}", output="{every: 0.3}", reference=f"{{time: {{{fine}}}}}"
    )
    experiment = resolve(config)
    frames = 0.3 / (experiment.reference.frame_stride * experiment.reference.dt)
    assert frames == pytest.approx(round(frames))
    assert resolve(experiment.config).reference.config == experiment.reference.config


def test_with_no_scheme_a_constructed_one_brings_its_order_in_time(typed):
    progress = []
    config = typed(scheme=None, pde="{equations: u_t + 7*u*u_x + u_xxx}", initial="sech(x/2)")
    experiment = resolve(config, progress=lambda fraction, text: progress.append(text))
    scheme = experiment.member.scheme
    assert {"mass", "energy"} <= set(scheme.laws)
    assert experiment.time_order == scheme.order > 2
    assert progress
    assert resolve(with_values(config, {"scheme.order": 12})).time_order == 8


def test_construction_can_be_asked_for(typed):
    config = typed(scheme="{derive: [mass, energy], timeout: 30}")
    assert not resolve(config).member.scheme.constructed
    assert resolve(with_values(config, {"scheme.construct": True})).member.scheme.constructed


def test_an_ill_posed_equation_is_warned_of_and_the_warning_kept(typed):
    pde = "{equations: u_t + u*u_x + 1e-4*u_xx}"
    config = typed(pde=pde, scheme="{derive: []}", initial="sech(x/2)")
    with pytest.warns(ConslawWarning, match="line 1: pde: the equation is ill-posed") as caught:
        assert resolve(config).warnings == (str(caught[0].message),)
    assert resolve(config, check=False).warnings == ()


def test_data_that_break_a_condition_of_the_equation_are_refused(resolved):
    ostrovsky = "(u_t + u*u_x + u_xxx/100)_x = u"
    with pytest.raises(InputError, match="initial: the equation requires the mean of u to be 0"):
        resolved(ostrovsky, initial="0.3 + sin(pi*x/20)")


def test_the_authors_variables_serve_in_every_formula(resolved):
    pde = {"equations": "A_x = I*A_tt + I*V*A", "variables": {"time": "x", "space": "t"}}
    experiment = resolved(
        pde | {"coefficients": {"V": "x*t"}},
        initial={"A": "sech(t)*(1 + x) + V"},
        boundary={"left": {"A_t": "x*t"}, "right": {"A": 0}},
        output={"probes": np.array([1.0, 2.0]), "monitors": {"slope": "maximum(t*|A_t|)"}},
    )
    assert experiment.initial[0] == pytest.approx(1 / np.cosh(experiment.grid.x))
    assert experiment.grid.boundaries[0].conditions["u", 1](np.array([0.5])) == [-10]
    assert tree.names(experiment.monitors[0].formula) == {"x", "A_x"}
    assert experiment.probes == (1, 2)


def test_a_stray_t_is_not_taken_for_an_opticians_distance(resolved):
    pde = {"equations": "A_z = I*A_TT", "variables": {"time": "z", "space": "T"}}
    with pytest.raises(InputError, match=r"unknown name 't'\. Did you mean 'T'"):
        resolved(pde, initial="sech(t)")
