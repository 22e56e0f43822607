"""`conslaw check` proves what is true of a scheme file and refutes what is not."""

import json
import re
from pathlib import Path

import pytest

from conslaw import check
from conslaw.errors import InputError
from conslaw.pde import loading
from conslaw.scheme import catalogue
from conslaw.scheme.proof.accuracy import require_consistency

ADVECTION = "pde: {equations: u_t + u_x}\n"
CENTRAL = ADVECTION + "equations: Dn u + Dm mu_m mu_n u[-1,0]\n"


def text_of(name):
    return (loading.folder() / f"{name}.yaml").read_text(encoding="utf-8")


def saved(text):
    Path("mine.yaml").write_text(text, encoding="utf-8")
    return "mine.yaml"


def test_mc8_is_refuted_as_printed_and_proved_as_corrected(cli):
    corrected = text_of("bbm/mc8")
    assert cli("check", saved(corrected)).exit_code == 0
    printed = corrected.replace("(2*lambda - 1)*Dm", "(lambda - 1)*Dm")
    result = cli("check", saved(printed))
    assert result.exit_code == 1
    assert re.search(r"what does not cancel = .*alpha", result.stdout)
    assert result.stdout.endswith("Refuted: momentum.\n")
    result = cli("check", "mine.yaml", "--json")
    document = json.loads(result.stdout)
    assert (result.exit_code, document["holds"], document["order"]["holds"]) == (1, False, True)
    assert [law["holds"] for law in document["laws"].values()] == [True, False]
    assert document["laws"]["mass"]["remainder"] == "0"


@pytest.mark.parametrize(
    ("name", "right", "printed", "law"),
    [
        (
            "nls/mc6",
            "[2*mu_n D(v), 2*mu_n D(u)]",
            "[2*mu_n Dm mu_m v, 2*mu_n Dm mu_m u]",
            "momentum",
        ),
        ("nls/mc-al", "-mu_n N(v)", "mu_n N(v)", "charge"),
        ("nls/mec-al-0", "[X(v), X(u)]", "[X(u), X(v)]", "momentum"),
        ("nls/hbvm", "density: mu_m(", "density: -mu_m(", "energy"),
    ],
)
def test_the_papers_other_misprints_are_refuted(name, right, printed, law):
    verdicts = check(saved(text_of(name).replace(right, printed))).laws
    assert [name for name, verdict in verdicts.items() if not verdict.holds] == [law]


@pytest.mark.parametrize("name", ["bbm/ec6", "bbm/mc8", "bbm/pb", "nls/mec-al-1", "nls/hbvm"])
def test_densities_that_are_left_out_are_found(name):
    given = check(saved(text_of(name))).to_json()["laws"]
    found = check(saved(re.sub(r" +density: .*\n", "", text_of(name))))
    assert found.holds
    for law, verdict in found.to_json()["laws"].items():
        assert verdict["limit"] == given[law]["limit"]
        assert f"G_{law} = " in str(found)


def test_the_density_found_for_ec6_is_the_papers():
    found = check(saved(re.sub(r" +density: .*\n", "", text_of("bbm/ec6"))))
    assert found.laws["energy"].formulas["G_energy"] == "u*mu_m((mu_m u[-1,0])^2)/3"


@pytest.mark.parametrize(
    ("law", "reason"),
    [
        ("{characteristic: 1, flux: mu_n u}", "false for this F, but true for another"),
        ("{characteristic: 1, density: 2*u}", "false for this G, but true for another"),
        ("u[1,1]", "whatever F and G are"),
        ("0", "G tends to 0"),
        ("dx", "G tends to 0"),
        ("1/dx", "does not tend to the PDE's mass"),
        ("1 + dt/dx + dx/dt", "does not tend to the PDE's mass"),
        ("mu_n u", "does not tend to the PDE's mass"),
    ],
)
def test_a_false_trivial_or_misnamed_law_is_refuted(law, reason):
    verdict = check(saved(f"{CENTRAL}laws:\n  mass: {law}")).laws["mass"]
    assert not verdict.holds
    assert reason in verdict.reason


def test_a_factor_that_is_zero_in_the_default_member_proves_nothing():
    assert not check(saved(f"{CENTRAL}parameters: [a]\nlaws: {{mass: a}}")).laws["mass"].holds
    scaled = f"{ADVECTION}parameters: [a]\nequations: a*(Dn u + Dm mu_m mu_n u[-1,0])"
    assert "as in a*dmax^2" in check(saved(scaled)).consistency.reason


@pytest.mark.parametrize("term", ["dt^6/dx*u", "dx^6*Dn u/dt"])
def test_a_small_term_that_divides_by_a_step_is_a_condition_on_the_order(term):
    assert "dt/dx is fixed" in check(saved(f"{CENTRAL.rstrip()} + {term}")).order.reason


def test_a_scheme_for_another_equation_is_refused_before_a_run():
    require_consistency(catalogue.parse_scheme(CENTRAL))
    with pytest.raises(InputError, match="do not tend to"):
        require_consistency(catalogue.parse_scheme(CENTRAL.replace("+ Dm", "- Dm")))


def test_a_given_flux_and_a_multiple_of_a_law_are_accepted():
    law = "{characteristic: 3, density: 3*u, flux: '3*mu_m mu_n u[-1,0]'}"
    verdict = check(saved(f"{CENTRAL}laws:\n  mass: {law}")).laws["mass"]
    assert verdict.holds
    assert "a multiple of" in verdict.reason


def test_laws_that_converge_only_in_a_limit_are_proved_with_that_said(cli):
    result = cli("check", saved(text_of("nls/mec-al-0")))
    text = " ".join(result.stdout.split())
    assert result.exit_code == 0
    assert "momentum, but only as dt/dx tends to 0" in text
    assert "energy, but only as dx/dt tends to 0" in text


@pytest.mark.parametrize(
    ("name", "equation", "order"),
    [
        ("upwind", "Dn u + Dm u[-1,0]", 1),
        ("backward Euler", "Dn u + Dm mu_m u[-1,1]", 1),
        ("Lax-Friedrichs", "(u[0,1] - (u[-1,0] + u[1,0])/2)/dt + Dm mu_m u[-1,0]", 1),
        ("Lax-Wendroff", "Dn u + Dm mu_m u[-1,0] - dt/2*Dm^2 u[-1,0]", 2),
        ("leapfrog", "Dn mu_n u[0,-1] + Dm mu_m u[-1,0]", 2),
        ("box, with its sign changed", "-Dn mu_m u - Dm mu_n u", 2),
        ("compact", "Dn(u[-1,0] + 4*u + u[1,0])/6 + Dm mu_m mu_n u[-1,0]", 4),
        ("method of lines", "Dt u + Dm mu_m(8*u[-1,0] - u[-2,0] - u)/6", 4),
    ],
)
def test_classical_schemes_have_their_textbook_orders(name, equation, order):
    def claiming(claim):
        return check(saved(f"{ADVECTION}order: {claim}\nequations: {equation}"))

    assert claiming(order).holds
    assert ("dt/dx is fixed" in claiming(order).order.reason) == (name == "Lax-Friedrichs")
    too_high = claiming(order + 1)
    assert too_high.consistency.holds
    assert not too_high.holds
    assert "larger terms = " in str(too_high)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        (ADVECTION + "equations: Dn u - Dm u", "their limit = u_t - u_x"),
        (ADVECTION + "equations: u[0,1] - u + dt*Dm u", "divided differences"),
        (ADVECTION + "equations: Dn u + Dm u + dt/dx*u", "dt*u/dx"),
        (ADVECTION + "parameters: [a]\nequations: Dn u + Dm u + a*Dm^2 u", "a*u_xx"),
        ("pde: kdv\nequations: Dn u + u*Dm u + Dm^3 u", "write epsilon, mu by name"),
        ("pde: nls\nequations: [&a Dn u + Dm^2 v + (u^2 + v^2)*v, *a]", "do not tend to nls"),
    ],
)
def test_an_inconsistent_scheme_is_refuted(text, hint):
    result = check(saved(text))
    assert not result.consistency.holds
    assert not result.order.holds
    assert hint in " ".join(str(result).split())


def test_bad_input_names_its_place(cli):
    result = cli("check", saved(CENTRAL + "laws: {mass: w}"), "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "mine.yaml: laws.mass: unknown name 'w'" in result.stderr
