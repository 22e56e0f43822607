"""A key is declared once, and an error knows which key it concerns."""

import pickle
from dataclasses import replace

import pytest

from conslaw.errors import InputError
from conslaw.io.config import keys
from conslaw.io.config.resolve import resolve
from conslaw.io.config.source import with_values
from conslaw.io.results.identity import differences, origin_of

CONFIG = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "sech(x)"}}
CONFIG |= {"grid": {"x": [-20, 20], "dx": 0.5}, "time": {"end": 1, "dt": 0.5}}


def origin(**values):
    return origin_of(resolve(with_values(CONFIG, values)))


def test_a_result_that_lacks_a_key_is_taken_to_hold_its_default():
    today = origin()
    config = {**today.config, "solver": {"tolerance": 0.0}}
    older = replace(today, config=config)
    assert differences(older, today) == []
    assert differences(older, origin(**{"solver.max_iterations": 7})) == [
        "solver.max_iterations is 50 there and 7 here"
    ]


def test_a_declaration_decides_what_is_stored_and_what_makes_another_experiment(monkeypatch):
    name = "solver.max_iterations"
    monkeypatch.setitem(keys.KEYS, name, replace(keys.KEYS[name], changes_steps=False))
    assert differences(origin(), origin(**{name: 7})) == []
    monkeypatch.setitem(keys.KEYS, name, replace(keys.KEYS[name], stored="if given"))
    assert "max_iterations" not in origin().config["solver"]
    assert origin(**{name: 7}).config["solver"]["max_iterations"] == 7


@pytest.mark.parametrize("kind", ["reflecting", {"sponge": 3}])
def test_setting_one_end_leaves_all_the_others_as_they_were(kind):
    config = {"grid": {"x": [0, 9], "y": [0, 9], "boundary": kind}}
    ends = with_values(config, {"grid.boundary.left": {"u": 0}}).data["grid"]["boundary"]
    assert ends == {"left": {"u": 0}, "right": kind, "bottom": kind, "top": kind}


@pytest.mark.parametrize(
    ("values", "key"),
    [
        ({"solver.max_iterations": 0.5}, "solver.max_iterations"),
        ({"output.monitors": {"peak": "maximum(w)"}}, "output.monitors.peak"),
        ({"scheme": {"derive": ["mass"], "stencil": 7}}, "scheme.stencil"),
        ({"pde": {"equations": "u_t = u_x", "colour": 1}}, "pde.colour"),
        ({"pde": {"fields": ["u", "v"], "equations": "u_t = v_x"}}, "pde.equations"),
        ({"initial.c": "x", "initial.u": None, "initial.name": "solitary_wave"}, "initial.c"),
    ],
)
def test_an_error_has_the_key_that_it_concerns(values, key):
    with pytest.raises(InputError, match=f"^{key}: ") as raised:
        resolve(with_values(CONFIG, values))
    assert raised.value.key == pickle.loads(pickle.dumps(raised.value)).key == key
