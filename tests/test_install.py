"""Installed outside the checkout, from a wheel or from a git URL, `conslaw run` works."""

import json
import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from conslaw.version import fingerprint

ROOT = Path(__file__).parents[1]
PACKAGED = ["pyproject.toml", "README.md", "src", "cli", "configs", "schemes"]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip(*arguments):
    """With this environment's dependencies, and its build tool if that can make a wheel."""
    builds_wheels = tuple(map(int, version("setuptools").split(".")[:2])) >= (70, 1)
    options = ["--no-deps"]
    if builds_wheels:
        options += ["--no-index", "--no-build-isolation"]
    call(sys.executable, "-m", "pip", "--disable-pip-version-check", *arguments, *options)


@pytest.fixture
def source(tmp_path):
    """A copy of the working tree, so that the build leaves nothing in the checkout."""
    source = tmp_path / "source"
    source.mkdir()
    for name in PACKAGED:
        if (ROOT / name).is_dir():
            litter = shutil.ignore_patterns("__pycache__", "*.egg-info")
            shutil.copytree(ROOT / name, source / name, ignore=litter)
        else:
            shutil.copy(ROOT / name, source)
    return source


def wheel(source):
    pip("wheel", source, "--wheel-dir", "dist")
    return next(Path("dist").glob("conslaw-*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("needs git")
    # A git hook that runs the tests points these variables at the checkout.
    clean = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        call(*git, *arguments, env=clean)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_installed_copy_runs_the_demo(source, package, tmp_path):
    target = tmp_path / "site"
    pip("install", package(source), "--target", target, "--no-compile")
    shutil.rmtree(source)
    assert {path.name.split("-")[0] for path in target.iterdir()} == {"bin", "conslaw"}

    # Without site.py, the checkout's editable install is out of reach.
    libraries = [path for path in sys.path if Path(path).name == "site-packages"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(target), *libraries])}
    command = [sys.executable, "-S", target / "bin/conslaw"]
    assert len(call(*command, "examples", env=environment).splitlines()) >= 16
    Path("a.yaml").write_text(call(*command, "examples", "demo", env=environment))
    told = json.loads(call(*command, "run", "a.yaml", "--json", env=environment))
    assert told["solution_error"] == pytest.approx(0.0037, abs=1e-4)
    assert Path(told["output"]).is_file()

    # A cluster's workers are usually installed, while the caller works in a checkout.
    question = "from conslaw.version import fingerprint; print(fingerprint())"
    assert call(sys.executable, "-S", "-c", question, env=environment).strip() == fingerprint()
