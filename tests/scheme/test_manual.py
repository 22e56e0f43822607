"""The examples and tables of docs/schemes.md and docs/equations.md are those of the product."""

import re
from pathlib import Path

import pytest

from conslaw import find_laws
from conslaw.pde.loading import folder, load_pde, pde_names

DOCS = Path(__file__).parents[2] / "docs"
SCHEMES = (DOCS / "schemes.md").read_text(encoding="utf-8")
EQUATIONS = (DOCS / "equations.md").read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


@pytest.mark.parametrize("text", blocks(EQUATIONS, "yaml"))
def test_each_equation_has_an_energy(text):
    Path("config.yaml").write_text(text)
    assert {"energy", "hamiltonian"} & find_laws("config.yaml").laws.keys()


def test_the_python_examples_run_and_prove_the_scheme_file():
    Path("midpoint.yaml").write_text(blocks(SCHEMES, "yaml")[0])
    names = {}
    for code in blocks(SCHEMES + EQUATIONS, "python"):
        exec(code, names)
    assert names["density"] == "-u_x**2 + u**3/3"


def test_the_quoted_output_is_printed(cli):
    assert blocks(EQUATIONS, "text")[0].split("...\n")[1] in cli("laws", "--pde", "bbm").stdout
    mc8 = (folder() / "bbm" / "mc8.yaml").read_text(encoding="utf-8")
    Path("printed.yaml").write_text(mc8.replace("(2*lambda - 1)*", "(lambda - 1)*"))
    assert blocks(SCHEMES, "text")[0] in cli("check", "printed.yaml").stdout


def test_every_wave_is_listed():
    waves = [wave for name in pde_names() for wave in load_pde(name).waves]
    assert [wave for wave in waves if f"`{wave}`" not in EQUATIONS] == []
