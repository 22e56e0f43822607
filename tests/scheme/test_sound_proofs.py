"""`check` proves only what is true, refutes only what is false, or says it can do neither."""

import json
from pathlib import Path

import pytest
import scheme_mutants

import conslaw
from conslaw.scheme.catalogue import parse_scheme

PROVED, REFUTED, UNDECIDED = "proved", "refuted", "not proved"
WAVE = "u_t + 2*u_x"
CENTRED = "Dn u + 2*central(mu_n u, 1)"


def outcomes(pde, equation, order=2, laws="{}"):
    text = f'{{pde: {{equations: {pde}}}, order: {order}, equations: ["{equation}"], laws: {laws}}}'
    found = conslaw.check(parse_scheme(text)).to_json()
    verdicts = found["consistency"], found["order"], *found["laws"].values()
    return tuple(verdict["outcome"] for verdict in verdicts)


@pytest.mark.parametrize(
    ("term", "consistency", "order"),
    [
        ("dx^3/dt*u", PROVED, PROVED),
        ("dx^2/dt*u", PROVED, REFUTED),
        ("(u[2,0] - u)/dt", REFUTED, REFUTED),
        ("(sin(mu_n u) - mu_n sin(u))/dx", PROVED, REFUTED),
        ("(sin(mu_n u) - mu_n sin(u))/dx^2", REFUTED, REFUTED),
        ("(tan(dx)/dx - 1)*u", PROVED, PROVED),
        ("dx^2/(1 - cos(dx))*u", REFUTED, REFUTED),
        ("dx*abs(u[1,0] - u)", PROVED, PROVED),
        ("dx^2/(dx + dt)*u", PROVED, REFUTED),
        ("(log(u*exp(u)) - log(u) - u)*dx", PROVED, UNDECIDED),
        ("dx^3*log(dx)*u", UNDECIDED, UNDECIDED),
        ("dx^4*exp(1/dx)*u", UNDECIDED, UNDECIDED),
        # The divisor is itself O(dx^2) on solutions, and the next one is 0 wherever u < 0.
        (f"dx^2/({CENTRED})", UNDECIDED, UNDECIDED),
        ("dx^2/(u + abs(u) + dx^2)", UNDECIDED, UNDECIDED),
        ("(dmax - dx)*(dmax - dt)/dx*u", PROVED, UNDECIDED),
    ],
)
def test_a_term_counts_by_its_true_size(term, consistency, order):
    assert outcomes(WAVE, f"{CENTRED} + {term}") == (consistency, order)


@pytest.mark.parametrize("a", ["2 + cos(x)", "sech(x)", "1/(1 + x^2)", "sqrt(1 + x^2)", "exp(x*t)"])
def test_a_coefficient_between_the_nodes_has_order_two_only_in_the_middle(a):
    def with_shift(shift):
        between = a.replace("exp", "E").replace("x", f"(x - {shift})").replace("E", "exp")
        between = between.replace("*t", "*(t + dt/2)")
        return outcomes(f"u_t = (({a})*u_x)_x", f"Dn u - Dm(({between})*Dm mu_n u[-1,0])")

    assert with_shift("dx/2") == (PROVED, PROVED)
    assert with_shift("dx/3") == (PROVED, REFUTED)


def test_an_order_that_needs_an_equation_with_a_variable_inertia_is_proved():
    upwind = "(2 + mu_n u)*Dn u + Dm mu_m mu_n u[-1,0]"
    off_centre = f"{upwind} + dx*({upwind})[1,0]"
    assert outcomes("(2 + u)*u_t + u_x", off_centre) == (PROVED, PROVED)


@pytest.mark.parametrize(
    ("law", "outcome"),
    [
        ("characteristic: mu_n u, source: 'mu_n u*central(mu_n u, 2)'", PROVED),
        ("characteristic: 0, source: Dn(u^2/2)", REFUTED),
        ("characteristic: mu_n u/2, source: 'mu_n u*(Dn u + central(mu_n u, 2))/2'", REFUTED),
    ],
)
def test_a_balance_may_not_hide_the_change_of_its_density_in_its_source(law, outcome):
    laws = f"{{energy: {{density: u^2/2, {law}}}}}"
    assert outcomes("u_t = u_xx", "Dn u - central(mu_n u, 2)", laws=laws)[2] == outcome


def test_a_true_law_that_the_rules_miss_is_not_refuted():
    def law(density):
        laws = f"{{mass: {{characteristic: 1, density: '{density}'}}}}"
        return outcomes(WAVE, CENTRED, laws=laws)[2]

    assert law("log(exp(u))") == UNDECIDED
    assert law("log(1 + exp(u))") == REFUTED


@pytest.mark.parametrize(
    ("pde", "dispersion"),
    [
        ("u_t + u*u_x + u_xyy, dimensions: 2", "central(central(mu_n u, 2, y), 1)"),
        ("u_t + u*u_x + hilbert(u_xx)", "hilbert(central(mu_n u, 2))"),
    ],
)
def test_claims_are_refuted_on_two_axes_and_with_a_multiplier(pde, dispersion):
    split = "(mu_n u*central(mu_n u, 1) + central((mu_n u)^2, 1))/3"

    def of(advection, sign="+"):
        laws = "{momentum: {characteristic: mu_n u, density: u^2/2}}"
        return outcomes(pde, f"Dn u + {advection} {sign} {dispersion}", 4, laws)

    assert of(split) == (PROVED, PROVED, PROVED)
    assert of(split, "-") == (REFUTED, REFUTED, PROVED)
    assert of("mu_n u*central(mu_n u, 1)") == (PROVED, PROVED, REFUTED)


def test_a_claim_beyond_the_prover_fails_the_check_and_warns_a_run(cli):
    text = f'{{pde: {{equations: {WAVE}}}, equations: ["{CENTRED} + dx^3*log(dx)*mu_n u"]}}'
    Path("mine.yaml").write_text(text)
    done = cli("check", "mine.yaml")
    assert done.exit_code == 1
    assert done.stdout.endswith("Not proved: consistency, order 2. The file claims no law.\n")
    assert not json.loads(cli("check", "mine.yaml", "--json").stdout)["holds"]
    config = {"scheme": {"file": "mine.yaml"}, "initial": {"u": "sin(x)"}}
    config |= {"pde": {"equations": WAVE}, "time": {"end": 0.1, "steps": 2}}
    with pytest.warns(conslaw.ConslawWarning, match="not proved to approximate"):
        conslaw.solve(config | {"grid": {"x": [0, "2*pi"], "points": 32}})


def test_mutated_files_get_no_false_verdict():
    tally, misjudged = scheme_mutants.trial(range(46))
    assert misjudged == []
    for claim in ("consistency", "order", "law"):
        assert tally[claim, PROVED, True] and tally[claim, REFUTED, False]
