"""Every shipped config runs, the README's commands work, and the manual's links lead somewhere."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from conslaw.io.config.resolve import resolve

ROOT = Path(__file__).parents[1]
CONFIGS = [p for p in sorted(ROOT.glob("configs/**/*.yaml")) if p.parent.name != "ansatz"]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


WHOLE_CONFIGS = {
    f"{page.stem}-{number}": block
    for page in PAGES
    for number, block in enumerate(blocks(page, "yaml"))
    if all(re.search(f"^{key}:", block, re.MULTILINE) for key in ("pde", "scheme", "grid", "time"))
}


def assert_runs(cli, config):
    """For its first ten steps, with the preserved laws at round-off."""
    shortened = [f"time.end={10 * resolve(config).dt!r}", "time.steps=10", "output.every=null"]
    shortened += ["sweep=null", "reference=null"]
    result = cli("run", config, "--json", *(f"--set={setting}" for setting in shortened))
    assert (result.exit_code, result.stderr) == (0, "")
    summary = json.loads(result.stdout)
    assert max(summary["invariant_errors"][law] for law in summary["preserved"]) < 1e-12


@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.stem)
def test_every_config_runs(cli, config):
    assert_runs(cli, config)


@pytest.mark.parametrize("text", WHOLE_CONFIGS.values(), ids=WHOLE_CONFIGS)
def test_every_config_in_the_manual_runs(cli, text):
    Path("example.yaml").write_text(text, "utf-8")
    assert_runs(cli, Path("example.yaml"))


@pytest.mark.lowest
def test_the_readme_works_from_top_to_bottom(cli):
    shutil.copytree(ROOT / "configs", "configs")
    assert blocks(PAGES[0], "yaml")[0] in Path("configs/kawahara.yaml").read_text("utf-8")
    lines = "".join(blocks(PAGES[0], "sh")).splitlines()
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("conslaw")]
    assert len({command[1] for command in commands}) == 11
    for _, *arguments in commands:
        result = cli(*arguments)
        assert result.exit_code == 0, result.output
    (program,) = blocks(PAGES[0], "python")
    names = {}
    exec(program, names)
    assert names["u"].shape[1] == names["summary"].points


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        destination = page.parent / target if target else page
        assert destination.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", destination.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
