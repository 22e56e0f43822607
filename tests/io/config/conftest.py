"""A small config as a person would type it, and the real command line to give it to."""

import json
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

from conslaw.io.config.resolve import resolve

LINES = {
    "pde": "bbm",
    "scheme": "EC6",
    "grid": "{x: [-20, 20], dx: 0.5}",
    "time": "{end: 0.2, dt: 0.1}",
    "initial": "{name: solitary_wave, c: 1}",
}


@pytest.fixture
def typed():
    """The text of the config, with these sections replaced; None leaves one out."""

    def text(**sections):
        return "".join(f"{k}: {v}\n" for k, v in (LINES | sections).items() if v is not None)

    return text


@pytest.fixture
def attempt(cli, typed):
    def run(content=None, *arguments, **sections):
        content = typed(**sections) if content is None else content
        Path("case.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return cli("run", "case.yaml", "--json", "--force", *arguments)

    return run


@pytest.fixture
def accepted(attempt):
    """Run a config that must work; the result has its JSON, datasets, config and warnings."""

    def run(*arguments, **sections):
        outcome = attempt(*arguments, **sections)
        assert outcome.exit_code == 0, outcome.stderr
        summary = json.loads(outcome.stdout)
        with h5py.File(summary["output"]) as file:
            data = {name: dataset[...] for name, dataset in file.items()}
            config = json.loads(file.attrs["config"])
        return SimpleNamespace(**data | summary | {"config": config, "warnings": outcome.stderr})

    return run


@pytest.fixture
def refused(attempt):
    """Run a config that must be refused as bad input, and give the message."""

    def run(*arguments, **sections):
        outcome = attempt(*arguments, **sections)
        assert outcome.exit_code == 2, outcome.output
        assert outcome.stdout == ""
        assert outcome.stderr.count("error:") == 1
        assert not list(Path().glob("results/*.h5"))
        return outcome.stderr

    return run


@pytest.fixture
def resolved():
    """Resolve a PDE's problem on a small grid, and check that its stored config gives it again."""

    def run(equations, *, x=(-20, 20), points=256, time=None, boundary=None, **sections):
        config = {
            "pde": equations if isinstance(equations, dict) else {"equations": equations},
            "scheme": {"derive": []},
            "grid": {"x": x, "points": points, "boundary": boundary} | sections.pop("grid", {}),
            "time": time or {"end": 1, "dt": 0.1},
        }
        experiment = resolve(config | sections)
        again = resolve(json.loads(json.dumps(experiment.config)), check=False)
        assert again.config == experiment.config
        assert np.array_equal(again.initial, experiment.initial)
        assert again.grid.jumps == experiment.grid.jumps
        return experiment

    return run
