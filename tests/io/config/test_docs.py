"""The manual's examples work."""

import re
from pathlib import Path

import numpy as np
import pytest

from conslaw.io.config.resolve import resolve
from conslaw.io.config.sweep_key import sweep_members

DOCS = Path(__file__).parents[3] / "docs"
EXAMPLES = re.findall(r"```yaml\n(.*?)```", (DOCS / "configs.md").read_text("utf-8"), re.DOTALL)


@pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")
@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_each_example_resolves_without_a_warning(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    t = np.linspace(10, 70, 601)
    levels = np.transpose([t, 0.8 + 0.02 * np.sin(t - 10) ** 3])
    np.savetxt("gauges.csv", levels, delimiter=",", header="time,x1", comments="")
    assert all(resolve(member.config).steps > 0 for member in sweep_members(example))
