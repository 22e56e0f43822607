"""A shelf of small real results, made once and never changed."""

import shutil
import signal
import warnings
from contextlib import suppress

import pytest
import yaml

import conslaw

WAVE = {
    "pde": "bbm",
    "scheme": "EC6",
    "grid": {"x": [-20, 20], "dx": 0.25},
    "time": {"end": 1, "dt": 0.1},
    "initial": {"name": "solitary_wave", "c": 1, "d": 0},
}
SOLITON = WAVE | {"pde": "nls", "scheme": "EC6(0.1)", "initial": {"name": "soliton", "c": 0.5}}


def walled(left):
    grid = WAVE["grid"] | {"boundary": {"left": {"u": left}, "right": {"u": 0}}}
    return WAVE | {"grid": grid, "initial": {"u": "2*exp(-x^2/4)"}}


def transported(fields, exact, name="midpoint", law="mass", **pde):
    """Each field moves to the right at unit speed, by the implicit midpoint rule."""
    characteristic = [1] + [0] * (len(fields) - 1)
    equations = [f"{f}_t + {f}_x" for f in fields]
    scheme = {
        "name": name,
        "pde": {"fields": fields, "equations": equations, "claws": {law: characteristic}, **pde},
        "equations": [f"Dn {f} + Dm mu_m mu_n {f}[-1,0]" for f in fields],
        "laws": {law: {"characteristic": characteristic}},
    }
    return {
        "scheme": {"text": yaml.safe_dump(scheme)},
        "grid": WAVE["grid"],
        "time": WAVE["time"],
        "exact": dict(zip(fields, exact, strict=True)),
    }


BUMPS = [f"{height}*exp(-(x - t)^2/4)" for height in (1, 2, -3, 4)]
AWKWARD = r"=$\oops{$ a_b & 5% #1 |c| *d* <e> [red]α₁^~"
CONFIGS = {
    **{
        f"sweep/{number}": WAVE | {"scheme": scheme, "time": {"end": 1, "dt": dt}}
        for number, (scheme, dt) in enumerate(
            [("MC6(-1)", 0.1), ("EC10", 0.1), ("EC6", 0.1), ("MC6(-8)", 0.1), ("EC6", 0.05)]
        )
    },
    "wave": WAVE,
    "refined": WAVE | {"reference": {"grid": {"dx": 0.125}, "time": {"dt": 0.05}}},
    "soliton": SOLITON,
    "walls": walled("0.1*sin(t)"),
    "failed": walled("1e200*step(t - 0.52)"),
    "stillborn": walled("1e200*step(t - 0.01)"),
    "still": WAVE | {"initial": {"u": 0}},
    "four": transported(["rho", "η", "w_1", "speed"], BUMPS),
    "pairs": transported(list("abcd"), BUMPS, complex={"p": ["a", "b"], "q": ["c", "d"]}),
    "awkward": transported(["u"], BUMPS[:1], name=AWKWARD, law="phase"),
}


@pytest.fixture(scope="session")
def shelf(tmp_path_factory, private_cache):
    """The path of the result of that name, or of the folder `sweep`."""
    folder = tmp_path_factory.mktemp("shelf")
    with warnings.catch_warnings(action="ignore", category=conslaw.ConslawWarning):
        for name, config in CONFIGS.items():
            with suppress(conslaw.ComputationError):
                conslaw.run(config | {"estimate": False}, output=folder / f"{name}.h5")
        with suppress(KeyboardInterrupt):
            conslaw.run(
                WAVE,
                output=folder / "interrupted.h5",
                progress=lambda done, _: done >= 0.3 and signal.raise_signal(signal.SIGINT),
            )
    return lambda name: folder / (name if name == "sweep" else f"{name}.h5")


@pytest.fixture
def copy_of(shelf, tmp_path):
    def copy(name, to):
        (tmp_path / to).parent.mkdir(exist_ok=True)
        return shutil.copy(shelf(name), tmp_path / to)

    return copy


@pytest.fixture
def awkward_name():
    return AWKWARD
