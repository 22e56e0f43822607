"""`conslaw schemes` and `conslaw show`. The JSON is confirmed without conslaw's own algebra."""

import json
import random
import re
import shutil
import subprocess
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

from conslaw import list_schemes, show
from conslaw.pde import loading
from conslaw.scheme import catalogue
from conslaw.scheme.display import description

NAMES = [(entry["pde"], entry["name"]) for entry in list_schemes().to_json()]
MIDPOINT = """
pde: {equations: u_t + lambda*u_x, constants: {lambda: 2}}
equations: Dn u + lambda*Dm mu_m mu_n u[-1,0]
laws: {momentum: mu_n u}
"""


class Field:
    """`u[i,j]` in a formula that has been shifted by m nodes and n steps."""

    def __init__(self, name, value_of, m, n):
        self.value = lambda i, j: value_of(f"{name}[{i + m},{j + n}]")

    def __getitem__(self, index):
        return self.value(*index)


def defects(document, value_of):
    """equations · characteristic - Dm flux - Dn density for each law, by Python's own `eval`."""
    (family,) = document["families"]
    names = ["dx", "dt", "dmax", *family["parameters"], *document.get("constants", ())]

    def at(formula, m=0, n=0):
        fields = {name: Field(name, value_of, m, n) for name in document["fields"]}
        return eval(formula, {"__builtins__": {}}, fields | {k: value_of(k) for k in names})

    for law in family["laws"].values():
        pairs = zip(family["equations"], law["characteristic"], strict=True)
        yield (
            sum(at(equation) * at(characteristic) for equation, characteristic in pairs)
            - (at(law["flux"], m=1) - at(law["flux"])) / value_of("dx")
            - (at(law["density"], n=1) - at(law["density"])) / value_of("dt")
        )


def random_rationals():
    generator = random.Random(1)
    return defaultdict(lambda: Fraction(generator.randrange(1, 10**6), 997)).__getitem__


@pytest.mark.parametrize(
    ("pde", "name", "laws"),
    [
        ("bbm", "EC10", ["mass", "energy"]),
        ("bbm", "MC6(8)", ["mass", "momentum"]),
        ("bbm", "PB", ["mass"]),
        ("nls", "M/EC-AL(0)", ["charge", "momentum", "energy"]),
        ("nls", "HBVM(1,1)", ["charge"]),
        ("nls", "HBVM(2,1)", ["energy"]),
    ],
)
def test_sympy_alone_confirms_the_json(cli, pde, name, laws):
    document = json.loads(cli("show", name, "--pde", pde, "--json").stdout)
    assert list(document) == ["pde", "fields", "families"]
    assert list(document["families"][0]) == ["name", "parameters", "equations", "laws"]
    assert list(document["families"][0]["laws"]) == laws
    assert [sympy.expand(defect) for defect in defects(document, sympy.Symbol)] == [0] * len(laws)


@pytest.mark.parametrize(("pde", "name"), [pair for pair in NAMES if pair[1] != "HBVM"])
def test_the_json_of_every_family_holds_at_a_random_rational_point(pde, name):
    assert not any(defects(show(name, pde).to_json(), random_rationals()))


def test_that_check_can_fail():
    document = show("EC10").to_json()
    document["families"][0]["laws"]["energy"]["density"] += " + u[0,0]**2/1000"
    assert list(map(bool, defects(document, random_rationals()))) == [False, True]


def test_constants_are_listed_and_python_keywords_avoided():
    Path("mine.yaml").write_text(MIDPOINT)
    document = show("mine.yaml").to_json()
    assert document["constants"] == {"lambda_": "2"}
    assert list(defects(document, random_rationals())) == [0]


def test_hbvm_1_1_is_the_midpoint_rule():
    (hbvm,), (midpoint,) = (show(name).to_json()["families"] for name in ("HBVM(1,1)", "MoL-M"))
    assert (hbvm["equations"], hbvm["laws"]) == (midpoint["equations"], midpoint["laws"])


def test_a_semidiscretization_says_so_and_has_time_derivatives():
    (family,) = show("HBVM").to_json()["families"]
    assert family["semidiscrete"]
    assert "u_t[0,0]" in family["equations"][0]
    assert list(family["laws"]) == ["charge", "energy"]
    assert list(show("HBVM(6,3)").to_json()["families"][0]["laws"]) == ["energy"]


@pytest.mark.parametrize(("pde", "name"), [("bbm", "MC8"), ("nls", "EC6"), ("nls", "HBVM")])
def test_the_text_is_a_scheme_file_in_all_but_layout(cli, pde, name):
    """What is printed for Q, F and G, read back, satisfies the identity as it stands."""
    text = re.sub(r"\n {3,}", " ", cli("show", name, "--pde", pde).stdout)
    printed = dict(re.findall(r"^  ([QFG]_\w+) = (.*)$", text, re.MULTILINE))
    scheme = catalogue.find_scheme(name, loading.load_pde(pde))
    lines = [scheme.text.partition("\nlaws:")[0], "laws:"]
    for law in scheme.laws:
        characteristic = json.dumps(printed[f"Q_{law}"].removeprefix("[").removesuffix("]"))
        parts = [characteristic.replace(", ", '", "'), printed[f"F_{law}"], printed[f"G_{law}"]]
        lines.append(
            '  {}: {{characteristic: [{}], flux: "{}", density: "{}"}}'.format(law, *parts)
        )
    Path("printed.yaml").write_text("\n".join(lines))
    assert cli("check", "printed.yaml").exit_code == 0


def test_the_text_has_the_papers_energy_flux_and_names_the_member(cli):
    text = cli("show", "EC₁₀(-32)").stdout
    assert "F_energy = -phi[-1,0]*phi + (Dn u[-1,0])*Dn u" in text
    assert "alpha = -32" in " ".join(text.split())
    assert max(map(len, text.splitlines())) <= 100


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_fits_the_page():
    names = [("EC10", "bbm"), ("MC8", "bbm"), ("HBVM", "nls"), ("EC-order8", "kdv")]
    body = "\n\n".join(show(*name).to_latex() for name in names)
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "paper.tex"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    # An article's margins have room for an inch more.
    assert all(float(excess) < 72 for excess in re.findall(r"Overfull .*?([\d.]+)pt", log))


def test_a_flux_too_long_to_read_is_left_to_the_json(monkeypatch):
    monkeypatch.setattr(description, "_MOST_FOLDED_TERMS", 5)
    shown = show("MC8", "bbm")
    assert re.search(r"F_momentum = \(\d+ terms, which the JSON", str(shown))
    assert r"terms, which the JSON output has)}" in shown.to_latex()


def test_latex_is_balanced_on_every_row(cli):
    latex = cli("show", "M/EC-AL(0)", "--latex").stdout
    assert r"\widetilde{F}_{\text{energy}} &=" in latex
    assert latex.count(r"\begin{align*}") == latex.count(r"\end{align*}") == 4
    assert latex.count(r"\bigl(") == latex.count(r"\bigr)")
    assert all(row.count("{") == row.count("}") for row in latex.splitlines())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["EC6"], "bbm, nls. Choose one with --pde"),
        (["EC11"], "Did you mean 'EC10'"),
        (["MS", "--pde", "bbm"], "unknown bbm scheme 'MS'"),
        (["EC10(1,2)"], "takes only alpha"),
        (["EC10(x)"], "EC10(x): "),
        (["HBVM(1,2)"], "k >= s"),
        (["absent.yaml"], "absent.yaml"),
        ([loading.folder() / "bbm" / "ec6.yaml", "--pde", "nls"], "is a scheme for bbm"),
        (["EC10", "--latex", "--json"], "only one of"),
    ],
)
def test_bad_input(cli, arguments, message):
    result = cli("show", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_false_law_is_never_shown(cli):
    Path("false.yaml").write_text(MIDPOINT.replace("momentum: mu_n u", "momentum: u"))
    result = cli("show", "false.yaml")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "does not keep momentum" in result.stderr


def test_the_listing_has_every_file(cli):
    files = [path for path in loading.folder().glob("*/*.yaml") if path.stem != "pde"]
    assert len(cli("schemes").stdout.splitlines()) == 1 + len(files)
    listed = {
        row["name"]: row for row in json.loads(cli("schemes", "--pde", "BBM", "--json").stdout)
    }
    assert {row["pde"] for row in listed.values()} == {"bbm"}
    assert listed["MC8"]["parameters"] == ["alpha", "beta"]
    assert (listed["MC8"]["laws"], listed["PB"]["points"]) == (["mass", "momentum"], 12)
