"""Imports point one way, as docs/developing.md lists the subpackages."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_each_subpackage_imports_only_from_those_above_it():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/developing.md").read_text("utf-8"), re.M)
    rank = {name: k for k, row in enumerate(rows) for name in re.findall(r"\w+", row)}
    rank["cli"] = len(rows)
    upward = [
        f"{path.parent.name}/{path.name} imports {name}"
        for path in ROOT.glob("src/conslaw/*/*.py")
        for name in re.findall(r"from conslaw\.(\w+)", path.read_text("utf-8"))
        if rank.get(name, -1) > rank[path.parent.name]
    ]
    assert upward == []
