"""The manual's examples work."""

import re
from pathlib import Path

import pytest

from conslaw.io.config.resolve import resolve
from conslaw.io.config.sections.sweep import sweep_members

DOCS = Path(__file__).parents[3] / "docs"
EXAMPLES = re.findall(r"```yaml\n(.*?)```", (DOCS / "configs.md").read_text("utf-8"), re.DOTALL)


@pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")
@pytest.mark.usefixtures("gauge_record")
@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_each_example_resolves_without_a_warning(example):
    assert all(resolve(member.config).steps > 0 for member in sweep_members(example))
