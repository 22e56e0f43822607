"""`conslaw derive` as a user meets it."""

import json
import math
from pathlib import Path

import pytest
import sympy

import conslaw
from conslaw import ComputationError, derive
from conslaw.derive.search import formula_writer, stencils

BBM = ("derive", "--pde", "bbm", "--claws")


def in_sympy(text, i=0, j=0):
    class Field:
        def __getitem__(self, site):
            return sympy.Symbol(f"u_{site[0] + i}_{site[1] + j}")

    names = {name: sympy.Symbol(name) for name in ("dx", "dt", "dmax", "alpha")}
    return sympy.sympify(text, locals=names | {"u": Field()})


def test_json_can_be_confirmed_by_another_algebra_system(cli):
    result = cli(*BBM, "mass,momentum", "--json", "--out", "found")
    value = json.loads(result.stdout)
    assert (result.exit_code, value["pde"], value["fields"]) == (0, "bbm", ["u"])
    assert value["complete"]
    assert [family["name"] for family in value["families"]] == ["MC6", "MC6b"]
    dx, dt = sympy.symbols("dx dt")
    for family in value["families"]:
        assert list(family["laws"]) == ["mass", "momentum"]
        for law in family["laws"].values():
            F, G = law["flux"], law["density"]
            divergence = (in_sympy(F, 1, 0) - in_sympy(F)) / dx + (
                in_sympy(G, 0, 1) - in_sympy(G)
            ) / dt
            product = in_sympy(family["equations"][0]) * in_sympy(law["characteristic"][0])
            assert sympy.expand(product - divergence) == 0
        assert cli("check", family["file"]).exit_code == 0


def test_text_is_in_operator_notation_and_says_what_was_searched(cli):
    text = cli(*BBM, "mass,energy", "--stencil", 10).stdout
    for part in ("EC10(alpha)", "0 = Dm F + Dn G", "Q_energy", "compact", "not exhaustive"):
        assert part in text


def test_latex_is_all_that_stdout_holds(cli):
    result = cli(*BBM, "mass,energy", "--latex", "--out", "found")
    assert r"\begin{align*}" in result.stdout
    assert "Wrote" in result.stderr and "Wrote" not in result.stdout


def test_no_such_scheme_and_not_solved_in_time_are_different_answers(cli):
    none = cli(*BBM, "mass,momentum,energy", "--stencil", 6, "--json")
    late = cli(
        *BBM, "mass,energy", "--stencil", 10, "--search", "full", "--timeout", 0.05, "--json"
    )
    assert none.exit_code == late.exit_code == 1
    none, late = json.loads(none.stdout), json.loads(late.stdout)
    assert none["complete"] and "No such scheme" in none["conclusion"]
    assert not late["complete"] and "time limit" in late["conclusion"]
    assert late["searches"][-1]["outcome"] == "out of time"


def test_no_such_scheme_names_its_ansatz_since_a_wider_characteristic_may_do():
    options = {"stencil": 10, "order": 4}
    none = derive("bbm", "mass,energy", search="full", **options)
    assert none.conclusion.startswith("No such scheme in the full ansatz on 10 points")
    assert derive("bbm", "mass,energy", **options).families


def test_the_time_limit_holds_for_the_proofs_too(monkeypatch):
    def endless(family, request):
        while True:
            request.pde.equations[0] * 2

    monkeypatch.setattr(stencils, "family_scheme", endless)
    monkeypatch.setattr(stencils, "_PROOF_SHARE", -math.inf)
    derivation = derive("bbm", "mass", search="narrow", timeout=0.01)
    assert not (derivation.families or derivation.complete)
    assert "found, but not proved in the time limit" in derivation.conclusion


def test_a_narrow_or_unsolved_search_never_claims_to_be_complete():
    narrow = derive("bbm", "mass,energy", stencil=6, search="compact")
    assert not (narrow.families or narrow.complete)
    assert "may exist" in narrow.conclusion
    unsolved = derive("bbm", "mass,momentum", stencil=8, search="full")
    assert unsolved.families and not unsolved.complete
    assert unsolved.searches[-1].outcome == "unsolved branches"


def test_a_long_family_is_cut_unless_its_search_is_named():
    short = derive("bbm", "mass,momentum", stencil=10)
    long = derive("bbm", "mass,momentum", stencil=10, search="compact")
    assert short.shortened and len(short.families[0].parameters) == 1
    assert not long.shortened and len(long.families[0].parameters) > 3


def test_nothing_unproved_is_shown(monkeypatch):
    written = formula_writer.to_notation
    monkeypatch.setattr(formula_writer, "to_notation", lambda p: f"1.001*({written(p)})")
    with pytest.raises(ComputationError, match="failed its proof"):
        derive("bbm", "mass,energy")


def test_progress_names_each_ansatz():
    reports = []
    derive("bbm", "mass,energy", progress=lambda *report: reports.append(report))
    assert all(0 <= fraction < 1 for fraction, _ in reports)
    assert {"6 points, narrow ansatz", "6 points, full ansatz"} <= {text for _, text in reports}


def test_out_never_overwrites_another_file(cli):
    Path("ec6.yaml").write_text("mine")
    for _ in range(2):
        cli(*BBM, "mass,energy", "--out", ".")
    assert Path("ec6.yaml").read_text() == "mine"
    assert sorted(path.name for path in Path().glob("*.yaml")) == ["ec6-2.yaml", "ec6.yaml"]
    assert cli(*BBM, "mass,energy", "--out", "ec6.yaml").exit_code == 2


def test_a_fixed_characteristic_picks_its_family():
    Path("ansatz.yaml").write_text("laws:\n  momentum: mu_n(u[-1,0] + u + u[1,0])/3")
    derivation = derive("bbm", "mass,momentum", ansatz="ansatz.yaml")
    assert [family.name for family in derivation.families] == ["MC6b"]
    assert derivation.complete


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["mass,enrgy"], "Known: mass, momentum, energy"),
        ([","], "at least one law"),
        (["mass", "--stencil", 4], "from 6"),
        (["mass", "--stencil", 7], "even number"),
        (["mass", "--stencil", 10**9], "limit of 50"),
        (["mass", "--stencil", 6, "--order", 4], "from 10"),
        (["mass", "--order", 3], "2, 4, 6, 8"),
        (["mass", "--timeout", "nan"], "positive"),
        (["mass", "--search", "ful"], "Did you mean 'full'"),
        (["mass", "--search", "full", "--ansatz", "a.yaml"], "only one"),
        (["mass", "--ansatz", "missing.yaml"], "missing.yaml"),
        (["mass", "--latex", "--json"], "only one"),
    ],
)
def test_bad_options(cli, arguments, message):
    result = cli(*BBM, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("parameter: [a]", "Did you mean 'parameters'"),
        ("parameters: [u]", "parameters: the name 'u'"),
        ("laws: {enrgy: u}", "laws.enrgy: unknown law"),
        ("laws: {momentum: a*u}", "unknown name 'a'"),
        ("laws: {momentum: 'u[0,2]'}", "levels 0 and 1"),
        ("parameters: [a]\nlaws: {momentum: u/a}", "cannot divide"),
        ("equations: [Dn u - Dm^2 Dn u]", "middle is node 0"),
        ("equations: [Dn u]", "too narrow"),
        ("vanishing: {momentum: dt}", "dt/dx"),
    ],
)
def test_bad_ansatz_files(cli, text, message):
    Path("ansatz.yaml").write_text(text)
    result = cli(*BBM, "mass,momentum", "--ansatz", "ansatz.yaml")
    assert result.exit_code == 2
    assert "ansatz.yaml" in result.stderr and message in result.stderr


def test_a_failed_search_that_passed_over_its_last_stencils_says_where_it_ended():
    found = conslaw.derive("bbm", ["mass", "momentum", "energy"], timeout=10)
    searched = [search["points"] for search in found.to_json()["searches"] if search["points"]]
    assert not found.families and found.stencil == searched[-1]


def test_a_construction_without_any_difference_in_space_is_reported_as_one():
    found = conslaw.derive({"equations": ["u_t = v", "v_t = -u^3"]}, "energy", construct=True)
    assert found.conclusion.startswith("Constructed a scheme") and not found.complete
