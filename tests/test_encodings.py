"""Every command prints in encodings that lack Greek letters or signs, as those of Windows do."""

import json
import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from conslaw.cli import main

ENCODINGS = ["cp1251", "cp932", "cp1252"]
#: No one of the encodings has all of η, ε, ₂ and the letters of the file's name.
CONFIG = """
pde: {equations: η_t + ε*η*η_x + L₂*η_xxx, constants: {ε: 1, L₂: 1}}
scheme: {derive: [mass, energy]}
grid: {x: [-20, 20], dx: 0.5}
time: {end: 0.2, dt: 0.1}
exact: {η: 3*sech((x - t)/2)^2}
"""
NAME = "волна-é-波"


def printed(encoding, *arguments, status=0):
    """CliRunner's standard output is strict in its encoding, as a real one is."""
    result = CliRunner(charset=encoding).invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_help_is_printed(encoding):
    for command in main.list_commands(None):
        assert command in printed(encoding, "--help")
        assert "Options:" in printed(encoding, command, "--help")


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_command_prints_names_that_the_encoding_lacks(encoding):
    config, result = f"{NAME}.yaml", f"results/{NAME}.h5"
    Path(config).write_text(CONFIG, "utf-8")
    small = ["--set", "pde=bbm", "--set", "scheme=EC10(0)", "--set", "exact=solitary_wave"]
    for arguments in (
        ["run", config],
        ["laws", "--pde", config],
        ["derive", "--pde", config, "--claws", "mass,energy"],
        ["schemes"],
        ["examples"],
        ["dispersion", config],
        ["show", "EC6", "--pde", "nls"],
        ["check", str(Path(__file__).parents[1] / "schemes/bbm/ec10.yaml")],
        ["converge", config, "--levels", "2"],
        ["tune", config, *small, "--set", "exact.c=1", "--set", "grid.x=[-40, 40]"],
        ["sweep", config, "--set", "sweep.pde.constants.ε=[1]"],
        ["report", result],
        ["plot", result, "--kind", "profile"],
    ):
        assert printed(encoding, *arguments)
    assert "no-such" in printed(encoding, "run", f"no-such-{config}", status=2)
    summary = json.loads(printed(encoding, "run", config, "--force", "--json"))
    assert Path(summary["output"]) == Path(result)


def test_a_formula_that_is_spelled_out_can_be_read(spawn):
    environment = os.environ | {"PYTHONIOENCODING": "cp1251"}
    Path("kdv.yaml").write_text(CONFIG, "utf-8")
    child = spawn("laws", "--pde", "kdv.yaml", env=environment, encoding="cp1251")
    output, errors = child.communicate(timeout=120)
    assert (child.returncode, errors) == (0, "")
    assert "eta_xx" in output and "epsilon" in output and "L2" in output
