"""conslaw as a library: its names, its documentation, and objects passed between its functions."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sympy

import conslaw

ROOT = Path(__file__).parents[1]
CONFIG = {
    "pde": "bbm",
    "scheme": "EC10",
    "grid": {"x": [-20, 20], "dx": 0.25},
    "time": {"end": 0.4, "dt": 0.1},
    "initial": {"name": "solitary_wave", "c": 1, "d": 0},
}


def documented():
    """Every exported function and class but the exceptions, and the classes' own methods."""
    for name in conslaw.__all__:
        value = getattr(conslaw, name)
        if inspect.isclass(value) and issubclass(value, Exception):
            continue
        yield pytest.param(value, id=name)
        if inspect.isclass(value):
            for method in ("from_sympy", "to_sympy", "to_xarray", "save", "law_name", "has_law"):
                if hasattr(value, method):
                    yield pytest.param(getattr(value, method), id=f"{name}.{method}")


@pytest.mark.parametrize("value", list(documented()))
def test_everything_public_documents_its_parameters_and_has_an_example(value):
    """tests/test_docstrings.py runs the examples."""
    text = inspect.getdoc(value)
    assert re.search(r"^Examples\n-+\n(.*\n)*>>> ", text, re.MULTILINE)
    if inspect.isclass(value):
        assert re.search(r"^(Attributes|Parameters)\n-+$", text, re.MULTILINE)
        return
    section = text.partition("Parameters\n----------\n")[2]
    entries = re.findall(r"^(\w+(?:, \w+)*)(?: :.*)?$", section, re.MULTILINE)
    described = {name for entry in entries for name in entry.split(", ")}
    assert set(inspect.signature(value).parameters) - {"self"} <= described


def test_dir_lists_the_api():
    assert set(dir(conslaw)) == {*conslaw.__all__, "__version__"}
    assert {"Pde", "Scheme", "Result", "solve", "dispersion"} <= set(dir(conslaw))
    assert all(callable(getattr(conslaw, name)) for name in conslaw.__all__)


def test_a_run_imports_neither_sympy_nor_matplotlib():
    code = f"import sys, conslaw; conslaw.solve({CONFIG}); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert b"conslaw.run" in modules.split()
    assert not {b"sympy", b"matplotlib"} & set(modules.split())


def test_from_a_sympy_equation_to_a_saved_result():
    x, t = sympy.symbols("x t")
    u = sympy.Function("u")(x, t)
    pde = conslaw.Pde.from_sympy(u.diff(t) + u * u.diff(x) + u.diff(x, 3))
    scheme = conslaw.derive(pde, ["mass", "energy"]).families[0]
    assert list(scheme.to_sympy().laws) == ["mass", "energy"]
    config = {"scheme": scheme, "grid": {"x": [-30, 30], "dx": 0.1}, "time": {"end": 1, "dt": 0.02}}
    result = conslaw.solve(config | {"initial": {"u": lambda x: 3 / np.cosh(x / 2) ** 2}})
    assert list(Path().iterdir()) == []
    last = result.to_xarray().u.isel(t=-1)
    assert last.values == pytest.approx(3 / np.cosh((last.x.values - 1) / 2) ** 2, abs=0.01)
    result.save("kdv.h5")
    assert np.array_equal(conslaw.solve("kdv.h5").fields["u"], result.fields["u"])

    assert conslaw.check(scheme).holds
    assert conslaw.show(scheme, pde).scheme is scheme
    assert list(conslaw.find_laws(pde).laws)[:3] == ["mass", "momentum", "energy"]
    assert conslaw.report(result).to_json()[0]["preserved"] == ["mass", "energy"]
    assert len(conslaw.plot([result, "kdv.h5"], kind="profile", labels=["a", "b"]).axes) == 1


def test_what_holds_a_pde_or_a_scheme_serves_as_one():
    laws, derivation = conslaw.find_laws("bbm"), conslaw.derive("bbm", "mass,energy")
    assert conslaw.derive(laws, "mass,energy").families[0].text == derivation.families[0].text
    assert conslaw.find_laws(derivation).laws.keys() == laws.laws.keys()
    assert conslaw.show(derivation).scheme is derivation.families[0]
    assert conslaw.check(conslaw.show("EC10")).holds
    result = conslaw.solve(CONFIG | {"pde": laws, "scheme": conslaw.show("EC10(-3)")})
    assert result.summary.scheme == "EC10(-3)"
    assert conslaw.show(result).scheme.name == conslaw.check(result).scheme.name == "EC10"
    assert conslaw.find_laws(result).pde.name == "bbm"
    assert conslaw.dispersion(result).scheme == "EC10(-3)"


def test_every_answer_has_a_short_repr_and_a_form_for_notebooks():
    shown, result = conslaw.show("MC8", "bbm"), conslaw.solve(CONFIG)
    typeset = [shown, shown.scheme, shown.truncation(), conslaw.find_laws("nls")]
    typeset.append(conslaw.derive("bbm", "mass,energy"))
    tables = [result, result.summary, conslaw.report(result), conslaw.list_schemes()]
    tables += [conslaw.dispersion(CONFIG), conslaw.converge(CONFIG, levels=3)]
    tables += [
        conslaw.tune(CONFIG),
        conslaw.sweep(CONFIG | {"sweep": {"time.dt": [0.1, 0.2]}}, jobs=1),
    ]
    others = [shown.scheme.pde, conslaw.check(shown.scheme), shown.to_sympy()]
    for answer in (*typeset, *tables, *others):
        assert len(repr(answer)) < 200 and "\n" not in repr(answer) and " at 0x" not in repr(answer)
    assert all(r"\begin{aligned}" in answer._repr_markdown_() for answer in typeset)
    assert all(re.search(r"\| ?---", answer._repr_markdown_()) for answer in tables)


def test_the_code_of_the_manuals_page_runs():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.S)
    names = {}
    for block in blocks:
        exec(block, names)
    assert names["defect"] == 0
    assert names["result"].summary.solution_error < 0.01


def test_the_example_notebook_runs_and_typesets():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(ROOT / "docs/tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    kinds = {kind for output in outputs for kind in output.get("data", {})}
    assert {"text/latex", "text/markdown", "image/png"} <= kinds
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
