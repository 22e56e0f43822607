"""The search finds the paper's schemes without the catalogue, and names them with it."""

from pathlib import Path

import pytest
import sympy

from conslaw import derive
from conslaw.pde import loading
from conslaw.scheme import catalogue

ABLOWITZ_LADIK = Path(__file__).parents[2] / "configs" / "ansatz" / "ablowitz-ladik.yaml"
PAPER = [
    ("bbm", "mass,energy", {"stencil": 6}, ["EC6"]),
    ("bbm", "mass,momentum", {"stencil": 6}, ["MC6", "MC6b"]),
    ("bbm", "mass,energy", {"stencil": 8}, ["EC8"]),
    ("bbm", "mass,momentum", {"stencil": 8}, ["MC8"]),
    ("bbm", "mass,energy", {"stencil": 10}, ["EC10"]),
    ("bbm", "mass,energy", {"stencil": 8, "search": "full"}, ["EC8", "EC8b"]),
    ("nls", "charge,energy", {"stencil": 6}, ["EC6"]),
    ("nls", "mass,momentum", {"stencil": 6}, ["MC6"]),
    ("nls", "charge,momentum", {"ansatz": ABLOWITZ_LADIK}, ["M/EC-AL(0)", "M/EC-AL(1)", "MC-AL"]),
    ("nls", "charge,momentum,energy", {"ansatz": ABLOWITZ_LADIK}, ["M/EC-AL(0)", "M/EC-AL(1)"]),
]


def contains(family, scheme):
    """Whether SymPy finds parameters, as functions of the scheme's, that make the two equal."""
    unknowns = {name: sympy.Dummy(name) for name in family.parameters}
    conditions = {}
    for sign, names, equations in ((1, unknowns, family.polynomials), (-1, {}, scheme.polynomials)):
        for index, equation in enumerate(equations):
            for sites, symbols, value in equation:
                factors = (names.get(name, sympy.Symbol(name)) ** power for name, power in symbols)
                term = sign * sympy.Rational(str(value)) * sympy.prod(factors)
                conditions[index, sites] = conditions.get((index, sites), 0) + term
    conditions = list(set(conditions.values()) - {0})
    return not conditions or bool(unknowns and sympy.linsolve(conditions, list(unknowns.values())))


def scheme_of(pde, equation):
    return catalogue.parse_scheme(f"pde: {pde}\nparameters: [lambda]\nequations:\n- {equation}")


@pytest.fixture
def hide_catalogue(monkeypatch, tmp_path):
    """Leave only the PDE files in the catalogue's folder."""

    def hide():
        for pde in loading.folder().glob("*/pde.yaml"):
            (tmp_path / pde.parent.name).mkdir()
            (tmp_path / pde.parent.name / pde.name).write_bytes(pde.read_bytes())
        monkeypatch.setattr(catalogue, "folder", lambda: tmp_path)

    return hide


@pytest.mark.parametrize(("pde", "claws", "options", "names"), PAPER)
def test_found_with_the_catalogue_hidden(pde, claws, options, names, hide_catalogue):
    wanted = [catalogue.find_scheme(name, loading.load_pde(pde)) for name in names]
    hide_catalogue()
    assert catalogue.schemes_of(loading.load_pde(pde)) == []
    families = derive(pde, claws, **options).families
    assert len(families) == len(wanted)
    for scheme in wanted:
        assert sum(contains(family, scheme) for family in families) == 1


@pytest.mark.parametrize(("pde", "claws", "options", "names"), PAPER)
def test_a_recognised_family_takes_the_catalogues_name_and_parameters(pde, claws, options, names):
    families = derive(pde, claws, **options).families
    assert sorted(family.name for family in families) == names
    for family in families:
        assert family.polynomials == catalogue.find_scheme(family.name, family.pde).polynomials


def test_the_second_momentum_family_is_the_one_known_independently():
    known = "Dm(-(mu_n u[-1,0])*mu_n u/2 - Dm Dn u[-1,0]) + Dn(u + lambda*Dm^2 u[-1,0])"
    first, second = derive("bbm", ["mass", "momentum"]).families
    assert contains(second, scheme_of("bbm", known))
    assert not contains(first, scheme_of("bbm", known))


def test_the_member_at_zero_is_the_papers(hide_catalogue):
    known = catalogue.find_scheme("MC8", loading.load_pde("bbm"))
    hide_catalogue()
    (family,) = derive("bbm", "mass,momentum", stencil=8).families
    ours, theirs = (
        scheme.polynomials[0].substitute_symbols(dict.fromkeys(scheme.parameters, 0))
        for scheme in (family, known)
    )
    assert ours == theirs
    # Each parameter comes with dmax², and dmax with nothing else.
    for term in family.polynomials[0]:
        powers = dict(term.symbols)
        assert powers.get("dmax", 0) == 2 * sum(powers.get(name, 0) for name in family.parameters)


def test_no_scheme_on_six_points_keeps_all_three_laws():
    derivation = derive("bbm", "mass,momentum,energy", stencil=6)
    assert derivation.families == ()
    assert derivation.complete
    assert derivation.conclusion.startswith("No such scheme")


def test_bbm_with_other_coefficients():
    pde = {
        "fields": ["u"],
        "equations": ["u_t + 3*u*u_x - u_xxt/5"],
        "claws": {"mass": "1", "energy": "3*u^2 - 2*u_xt/5"},
    }
    (family,) = derive(pde, "mass,energy", stencil=10).families
    phi = "(u^2 + u*u[0,1] + u[0,1]^2)/2 - Dm Dn mu_m u[-1,0]/5 + lambda*Dm^2 mu_n u[-1,0]"
    assert contains(family, scheme_of("bbm", f"Dn u + Dm mu_m({phi})[-1,0]"))


@pytest.mark.parametrize(
    ("pde", "claws", "options", "name"),
    [
        ("kdv", "mass,energy", {"stencil": 10}, "EC"),
        ("kdv", "mass,momentum", {"stencil": 10}, "MC"),
        ("mkdv", "mass,energy", {"stencil": 10}, "EC"),
        ("mkdv", "mass,momentum", {"stencil": 10}, "MC"),
        ("rlw", "mass,energy", {}, "EC"),
        ("rlw", "mass,momentum", {}, "MC"),
        ("bbm", "mass,energy", {"order": 4}, "EC-order4"),
        ("bbm", "mass,momentum", {"order": 8}, "MC-order8"),
        ("nls", "charge,energy", {"order": 8}, "EC-order8"),
        ("kdv", "mass,energy", {"order": 6}, "EC-order6"),
    ],
)
def test_the_shipped_derived_schemes_are_what_derive_gives(pde, claws, options, name):
    assert derive(pde, claws, **options).families[0].name == name


def test_central_differences_keep_bbm_energy_when_the_stencil_allows_nothing_else():
    derivation = derive("bbm", "mass,energy", order=4, stencil=10)
    assert [(s.ansatz, s.families) for s in derivation.searches] == [("narrow", 0), ("central", 1)]


def test_a_law_that_the_pde_does_not_list_is_found_by_its_name():
    pde = {"equations": "u_t + u*u_x + u_xxx", "claws": {"mass": 1}}
    assert list(derive(pde, "mass,energy").families[0].laws) == ["mass", "energy"]
