"""`check` on schemes that people type with functions, coefficients and central differences."""

from pathlib import Path

import pytest
from plain_lattice import PlainLattice

from conslaw import InputError, check
from conslaw.pde.loading import load_pde
from conslaw.scheme.catalogue import choose_member, find_scheme, parse_scheme, schemes_of
from conslaw.scheme.proof.collocation import collocation_form
from conslaw.scheme.proof.identity import prove_by_operators

SINE_GORDON = """
pde: {equations: [u_t = v, v_t = u_xx - sin(u)], claws: {energy: [-v_t, u_t]}}
order: 2
equations:
  - Dn u - mu_n v
  - Dn v - Dm^2 mu_n u[-1,0] - divided(cos(u))
laws:
  energy:
    characteristic: [-Dn v, Dn u]
    density: v^2/2 + mu_m((Dm u[-1,0])^2)/2 - cos(u)
"""
DAMPED_BURGERS = """
pde: {equations: u_t + u*u_x = -u*exp(-x^2)}
order: 8
define: {w: mu_n u}
equations: ["Dn u + (w*central(w, 1) + central(w^2, 1))/3 + exp(-x^2)*w"]
laws:
  momentum:
    characteristic: w
    density: u^2/2
    flux: central_flux(w, w^2, 1)/3
    source: -exp(-x^2)*w^2
"""


def verdict(text, old="", new=""):
    assert old in text
    Path("scheme.yaml").write_text(text.replace(old, new))
    return check("scheme.yaml")


@pytest.mark.parametrize("text", [SINE_GORDON, DAMPED_BURGERS])
def test_a_typed_scheme_is_proved_and_its_identity_is_true(text):
    scheme = parse_scheme(text)
    assert verdict(text).holds
    assert all(PlainLattice(scheme).defect(law) < 1e-40 for law in scheme.laws)


@pytest.mark.parametrize(
    ("text", "old", "new", "claim"),
    [
        (SINE_GORDON, "- divided(cos(u))", "+ sin(mu_n u)", "energy"),
        (SINE_GORDON, "- divided(cos(u))", "+ mu_n sin(u)", "energy"),
        (SINE_GORDON, "- cos(u)\n", "- cos(2*u)\n", "energy"),
        (SINE_GORDON, "divided(cos(u))", "divided(cosh(u))", "consistency"),
        (SINE_GORDON, "order: 2", "order: 4", "order 4"),
        (SINE_GORDON, "- divided(cos(u))", "+ sin(u)", "order 2"),
        (SINE_GORDON, "divided(cos(u))", "divided(cos(u))[1,0]", "order 2"),
        (DAMPED_BURGERS, "(w*central(w, 1) + central(w^2, 1))/3", "w*central(w, 1)", "momentum"),
        (DAMPED_BURGERS, "w^2, 1)/3\n", "w^2, 1)/2\n", "momentum"),
        (DAMPED_BURGERS, "source: -exp(-x^2)", "source: -exp(-x^2)[1,0]", "momentum"),
        (DAMPED_BURGERS, "central(w^2, 1))", "Dm mu_m(w^2)[-1,0])", "order 8"),
    ],
)
def test_a_planted_slip_is_refuted(text, old, new, claim):
    found = verdict(text, old, new)
    assert not found.holds
    assert f"{claim}: REFUTED" in str(found)


@pytest.mark.parametrize(
    ("old", "new", "rules"),
    [
        ("", "", "stages"),
        ("Dn u - mu_n v", "(u[0,1] - u)/dt - (v + v[0,1])/2", "step"),
        ("Dm^2 mu_n u[-1,0]", "central(mu_n u, 2)", "stencil"),
    ],
)
def test_a_proof_uses_no_more_than_it_needs(old, new, rules):
    assert verdict(SINE_GORDON, old, new).holds
    assert prove_by_operators(parse_scheme(SINE_GORDON.replace(old, new)), "energy").rules == rules


def test_a_source_cannot_excuse_a_law_that_the_pde_conserves():
    text = SINE_GORDON.replace("- divided(cos(u))", "+ sin(mu_n u)")
    found = verdict(text + "    source: -(divided(cos(u)) + sin(mu_n u))*Dn u\n")
    assert not found.holds and "may have no source" in found.laws["energy"].reason


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Dn u - mu_n v", "Dn mu_n u[0,-1] - v", "on time levels 0 and 1"),
        ("Dn u - mu_n v", "Dt u - v", "set time.order"),
        ("divided(cos(u))", "erf(u)", "Use sin, cos"),
        ("divided(cos(u))", "divided(u^2)", "write it in mu_n"),
        ("Dm^2 mu_n u[-1,0]", "central(mu_n u)", "central.f, k."),
        ("    density: v^2/2 + mu_m((Dm u[-1,0])^2)/2 - cos(u)\n", "", "give its density"),
    ],
)
def test_what_no_proof_can_read_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        verdict(SINE_GORDON, old, new)


@pytest.mark.parametrize("pde", ["bbm", "kdv", "nls"])
def test_the_catalogues_schemes_of_high_order_have_a_collocation_form(pde):
    for scheme in schemes_of(load_pde(pde)):
        if scheme.order > 2:
            form = collocation_form(choose_member(scheme))
            assert form.polynomials == scheme.polynomials
            assert all(prove_by_operators(form, law).rules == "stages" for law in scheme.laws)


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [("EC10", [1], "because its"), ("PB", [], "two-step")],
)
def test_a_scheme_that_collocation_would_spoil_is_refused(name, values, reason):
    with pytest.raises(InputError, match=reason):
        collocation_form(choose_member(find_scheme(name, load_pde("bbm")), values))
