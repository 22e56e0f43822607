"""The architecture that docs/developing.md describes."""

import ast
import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src" / "conslaw"
MODULES = [path for path in sorted(PACKAGE.rglob("*.py")) if not path.stem.startswith("__")]


def nodes(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, kind)]


def layer(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imported_layers(path):
    for node in nodes(path, ast.ImportFrom):
        package, *inner = (node.module or "").split(".")
        if package == "conslaw":
            yield from inner[:1] or [alias.name for alias in node.names]


def test_each_package_imports_only_from_those_above_it():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/developing.md").read_text("utf-8"), re.M)
    rank = {}
    for number, row in enumerate(rows):
        for name in re.findall(r"`(\w+)(?:/|\.py)`", row):
            rank.setdefault(name, number)
    upward = [
        f"{path.relative_to(PACKAGE)} imports {name}"
        for path in MODULES
        for name in imported_layers(path)
        if name != layer(path) and rank[name] > rank[layer(path)]
    ]
    assert upward == []


def test_no_two_modules_or_classes_share_a_name():
    names = [path.name for path in MODULES]
    names += [node.name.lstrip("_") for path in MODULES for node in nodes(path, ast.ClassDef)]
    assert [name for name, count in Counter(names).items() if count > 1] == []


def test_the_tests_mirror_the_packages():
    packages = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert packages <= {path.name for path in (ROOT / "tests").iterdir()}
