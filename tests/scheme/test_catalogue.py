"""Every file in schemes/ is what it claims to be, for all values of its parameters."""

from dataclasses import replace

import pytest

from conslaw.pde import loading
from conslaw.scheme import catalogue
from conslaw.scheme.proof import accuracy
from conslaw.scheme.proof.accuracy import Outcome
from conslaw.scheme.proof.identity import prove_on_lattice
from conslaw.scheme.proof.law_limits import law_limit
from conslaw.syntax import tree
from conslaw.syntax.parser import parse

FILES = [path for path in sorted(loading.folder().glob("*/*.yaml")) if path.stem != "pde"]
#: The laws that the paper says converge only in a limit of the step ratio.
CONDITIONAL = {
    (f"M/EC-AL({s})", law): ratio
    for s in (0, 1)
    for law, ratio in [("momentum", "dt/dx"), ("energy", "dx/dt")]
}


@pytest.fixture(scope="module", params=FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def scheme(request):
    scheme = catalogue.read_scheme(request.param)
    assert scheme.pde.name == request.param.parent.name
    return scheme


def test_the_catalogue_has_the_papers_schemes():
    names = {(path.parent.name, catalogue.read_scheme(path).name) for path in FILES}
    bbm = "EC6 MC6 EC8 MC8 EC10 LS PB"
    nls = "EC6 MC6 MC-AL M/EC-AL(0) M/EC-AL(1) MS MoL-M HBVM"
    assert {("bbm", name) for name in bbm.split()} <= names
    assert {("nls", name) for name in nls.split()} <= names


def test_it_is_found_by_its_name(scheme):
    assert catalogue.find_scheme(scheme.name, scheme.pde).text == scheme.text


def test_each_law_holds_exactly_and_tends_to_that_of_the_pde(scheme):
    for name in scheme.laws:
        identity = prove_on_lattice(scheme, name)
        assert identity.holds, name
        limit = law_limit(scheme, name)
        assert limit.outcome is Outcome.PROVED, name
        assert limit.ratio == CONDITIONAL.get((scheme.name, name))


def test_it_has_its_order_and_no_higher(scheme):
    assert accuracy.consistency(scheme).formulas == scheme.pde.equations
    assert accuracy.order(scheme).holds
    assert accuracy.holds_for_any_ratio(scheme)
    assert accuracy.order(replace(scheme, order=scheme.order + 1)).outcome is Outcome.REFUTED


def test_a_slip_in_an_equation_breaks_every_law(scheme):
    first, *others = scheme.equations
    slip = parse(f"dx^{scheme.order}*{scheme.pde.fields[0]}^2/1000")
    wrong = replace(scheme, equations=(tree.Sum((first, slip)), *others))
    assert [name for name in scheme.laws if prove_on_lattice(wrong, name).holds] == []
