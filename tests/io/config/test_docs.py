"""The manual's examples work, and its limits are the program's."""

import re
from pathlib import Path

import pytest

from conslaw import limits
from conslaw.io.config.resolve import resolve
from conslaw.io.config.sweep_key import sweep_members

DOCS = Path(__file__).parents[3] / "docs"
EXAMPLES = re.findall(r"```yaml\n(.*?)```", (DOCS / "configs.md").read_text("utf-8"), re.DOTALL)


@pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")
@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_each_example_resolves_without_a_warning(example):
    assert all(resolve(member.config).steps > 0 for member in sweep_members(example))


def test_every_limit_is_documented():
    text = (DOCS / "limits.md").read_text("utf-8")
    units = {" MB": 10**6, " GB": 10**9, "": 1}
    found = re.findall(r"(\d[\d,]*)( [MG]B)?", text)
    stated = {int(digits.replace(",", "")) * units[unit] for digits, unit in found}
    assert [name for name, v in vars(limits).items() if name.isupper() and v not in stated] == []
