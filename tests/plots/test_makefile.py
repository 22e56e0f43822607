"""The Makefile's tables and sweeps, in a copy of the checkout that borrows this environment."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import conslaw

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")


@pytest.fixture(autouse=True)
def checkout(scratch_folder):
    shutil.copy(ROOT / "Makefile", ".")
    shutil.copytree(ROOT / "configs", "configs")


def make(*arguments, status=0):
    # The environment counts as installed, and a make that runs these tests hands nothing down.
    command = ["make", "-o", ".venv/.run", f"CONSLAW={shlex.quote(sys.executable)} -m conslaw"]
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("MAKE", "MFLAGS", "VENV"))}
    done = subprocess.run([*command, *arguments], capture_output=True, text=True, env=clean)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def edit(path, old, new):
    assert old in Path(path).read_text()
    Path(path).write_text(Path(path).read_text().replace(old, new))


def keep_only(config, *schemes):
    head = Path(config).read_text().partition("sweep:")[0]
    Path(config).write_text(f"{head}sweep: {{scheme: {list(schemes)}}}\n")


def test_help_lists_the_targets():
    assert {"paper", "table1", "table4", "figures", "sweep", "demo"} <= set(make("help").split())


def test_paper_runs_each_sweep_once_and_draws_members_that_exist():
    from conslaw.io.config.sections.sweep import sweep_members
    from conslaw.studies.member_names import file_names

    commands = make("--dry-run", "paper")
    configs = re.findall(r"sweep (configs/paper/\S+)", commands)
    assert len(configs) == len(set(configs)) == 6
    members = {
        f"{Path(config).stem}/{name}"
        for config in configs
        for name in file_names([member.values for member in sweep_members(config)])
    }
    assert members >= set(re.findall(r"results/paper/(\S+/\S+\.h5)", commands)) != set()


def test_a_table_and_its_figure_follow_their_config():
    config, table = "configs/paper/table1.yaml", Path("results/table1.md")
    keep_only(config, "EC10(-32)", "EC6")
    make("-j", "table1", "results/bbm-wave.png")
    assert re.search(r"EC6 .* 0\.0375 \(0\.0375\).*\n.*EC10\(-32\) ", table.read_text())
    assert Path("results/bbm-wave.png").stat().st_size < 150_000
    assert "conslaw" not in make("table1")

    keep_only(config, "EC6")
    edit(config, "dt: 0.05", "dt: 0.1")
    make("table1")
    assert "time.dt = 0.1" in table.read_text()
    assert "EC10" not in table.read_text()


def test_a_sweep_follows_its_config():
    assert "CONFIG=" in make("sweep", status=2)
    config = shutil.copy("configs/paper/table1.yaml", "my study.yaml")
    keep_only(config, "EC6")
    make("sweep", f"CONFIG={config}")
    edit(config, "dt: 0.05", "dt: 0.1")
    assert "--force" in make("sweep", f"CONFIG={config}", status=2)
    make("sweep", f"CONFIG={config}", "ARGS=--force")
    assert [entry["steps"] for entry in conslaw.report("results").to_json()] == [50]
