"""Every shipped example runs in full with no unexplained warning, and shows the right number."""

import json
import runpy
from pathlib import Path

import pytest

import conslaw

DOCS = Path(__file__).parents[2] / "docs"
TOOLS = runpy.run_path(str(DOCS / "tools" / "exhibits.py"))
EXHIBITS = TOOLS["EXHIBITS"]
#: At six gauges, in mm, from eighth-order differences and RK4 on 9,200 nodes.
DINGEMANS_MODEL = [
    [20.3, 19.2, 22.9, 19.1, 12.8, 13.7],
    [0.5, 1.0, 3.8, 14.7, 51.0, 8.7],
]


def test_the_gallery_shows_every_example_as_it_is():
    page = (DOCS / "gallery.md").read_text("utf-8")
    assert set(EXHIBITS) == set(conslaw.examples())
    for name, example in conslaw.examples().items():
        assert "".join(example.text.splitlines(keepends=True)[2:]) in page
        assert (DOCS / "pictures" / f"{name}.png").stat().st_size < 60_000


@pytest.mark.defaults
@pytest.mark.parametrize("name", EXHIBITS)
def test_an_example_is_printed_run_and_plotted_without_an_unexplained_warning(cli, name):
    Path("a.yaml").write_text(cli("examples", name).stdout)
    explained = EXHIBITS[name].remark.count("The run warns")
    ran, drawn = cli("run", "a.yaml"), cli("plot", "results/a.h5", "--dpi", 30)
    assert (ran.exit_code, len(ran.stderr.splitlines())) == (0, explained)
    assert (drawn.exit_code, drawn.stderr) == (0, "")
    result, evidence = conslaw.read_result("results/a.h5"), EXHIBITS[name].evidence
    assert len(result.summary.warnings) == explained
    assert abs(evidence.measure(result) - evidence.expected) <= evidence.tolerance
    if name == "dingemans":
        for gauge, model in enumerate(zip(*DINGEMANS_MODEL, strict=True)):
            assert TOOLS["harmonics"](result, gauge)[:2] == pytest.approx(model, rel=0.03, abs=0.1)


def test_the_list_and_an_unknown_name(cli):
    listed = json.loads(cli("examples", "--json").stdout)
    assert [entry["name"] for entry in listed] == list(conslaw.examples())
    assert all(entry["summary"] in cli("examples").stdout for entry in listed)
    refused = cli("examples", "kawahra")
    assert refused.exit_code == 2 and "Did you mean 'kawahara'" in refused.stderr
