"""The paper's configs run, and so does every whole config that the manual prints."""

import json
import re
from pathlib import Path

import pytest
import transcript

from conslaw.io.config.resolve import resolve

ROOT = Path(__file__).parents[1]
CONFIGS = sorted(ROOT.glob("configs/paper/*.yaml"))
# tests/gallery runs the examples in full, and test_pages.py the pages that a reader follows.
PAGES = sorted(set(ROOT.glob("docs/*.md")) - {ROOT / "docs/gallery.md", *transcript.PAGES})


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


WHOLE_CONFIGS = {
    f"{page.stem}-{number}": block
    for page in PAGES
    for number, block in enumerate(blocks(page, "yaml"))
    if all(re.search(f"^{key}:", block, re.MULTILINE) for key in ("pde", "grid", "time"))
}


def assert_runs(cli, config):
    """For its first ten steps, with the preserved laws at round-off."""
    experiment = resolve(config)
    end = experiment.start + 10 * experiment.dt
    shortened = [f"time.end={end!r}", "time.steps=10", "output.every=null"]
    shortened += ["sweep=null", "reference=null"]
    result = cli("run", config, "--json", *(f"--set={setting}" for setting in shortened))
    assert (result.exit_code, result.stderr) == (0, "")
    summary = json.loads(result.stdout)
    exact = summary["preserved"] + summary["balanced"]
    assert max(summary["invariant_errors"][law] for law in exact) < 1e-12


@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.stem)
def test_every_config_runs(cli, config):
    assert_runs(cli, config)


@pytest.mark.parametrize("text", WHOLE_CONFIGS.values(), ids=WHOLE_CONFIGS)
@pytest.mark.usefixtures("gauge_record")
def test_every_config_in_the_manual_runs(cli, text):
    Path("example.yaml").write_text(text, "utf-8")
    assert_runs(cli, Path("example.yaml"))
