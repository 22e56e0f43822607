"""A copy of what the release wrote, so that no test can change the originals."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def released_files(scratch_folder, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "data" / "released", tmp_path, dirs_exist_ok=True)
