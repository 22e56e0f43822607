"""Scheme files, the names of members, and the laws that a member keeps."""

from pathlib import Path

import pytest

from conslaw.errors import InputError
from conslaw.pde.loading import load_pde
from conslaw.scheme.catalogue import (
    choose_member,
    find_family,
    find_scheme,
    parse_scheme,
    read_scheme,
)
from conslaw.scheme.proof.identity import prove_on_lattice
from conslaw.scheme.proof.proved_laws import preserved_laws

HEAT = """
pde: {pde}
equations: Dn u - k*Dm^2 mu_n u[-1,0]
laws: {{mass: 1}}
"""


@pytest.mark.parametrize(
    ("stages", "laws"),
    [
        ((1, 1), ("charge",)),
        ((2, 1), ("energy",)),
        ((2, 2), ("charge",)),
        ((3, 2), ()),
        ((4, 2), ("energy",)),
        ((6, 3), ("energy",)),
    ],
)
def test_hbvm_keeps_quadratic_charge_if_k_is_s_and_quartic_energy_from_twice_that(stages, laws):
    assert preserved_laws(choose_member(find_scheme("HBVM", load_pde("nls")), stages)) == laws


@pytest.mark.parametrize(
    ("pde", "spelling", "name", "arguments"),
    [
        ("bbm", "ec10", "EC10", []),
        ("bbm", "EC₁₀(-32)", "EC10", ["-32"]),
        ("bbm", "MC_8(-4,3.3)", "MC8", ["-4", "3.3"]),
        ("nls", "M/EC-AL(1)", "M/EC-AL(1)", []),
        ("nls", "mol-m", "MoL-M", []),
    ],
)
def test_spellings_of_a_name(pde, spelling, name, arguments):
    scheme, found = find_family(spelling, load_pde(pde))
    assert (scheme.name, found) == (name, arguments)


@pytest.mark.parametrize("source", ["heat.yaml", "{file: heat.yaml, constants: {k: 2}}"])
def test_a_schemes_text_stands_without_the_files_it_came_from(source):
    Path("heat.yaml").write_text("equations: u_t = k*u_xx\nconstants: {k: 2}")
    Path("crank.yaml").write_text(HEAT.format(pde=source))
    text = read_scheme(Path("crank.yaml")).text
    Path("heat.yaml").unlink()
    scheme = parse_scheme(text)
    assert (scheme.name, scheme.pde.constants) == ("crank", {"k": "2"})
    assert prove_on_lattice(scheme, "mass").holds


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("equations: [Dn u, Dn u]", "one formula for each of u"),
        ("equations: Dm u", "time levels run from 0 to 0"),
        ("equations: Dn w", "unknown name 'w'"),
        ("equations: Dn u\nparameters: [dx]", "'dx' is already in use"),
        ("equations: a\ndefine: {a: b, b: a}", "refers to itself"),
        ("equations: Dn u\nlaws: {enrgy: u}", "Did you mean 'energy'"),
        ("equations: Dn u\nlaws: {mass: 1, MASS: 1}", "give each law once"),
        ("equations: Dn u\norder: 1000", "order: the limit is"),
        ("equations: Dt u + k*u\nparameters: [k]", "choose other names"),
        ("equations: Dn u\nformat_version: 3", "Upgrade conslaw"),
    ],
)
def test_bad_scheme_files(lines, message):
    with pytest.raises(InputError, match=message):
        parse_scheme(f"pde: bbm\n{lines}")
