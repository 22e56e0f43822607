"""YAML documents, read with every scalar left as the text that was typed."""

from pathlib import Path
from typing import Any

import yaml


def read_text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def parse_yaml(text: str) -> Any:
    """Nested dicts and lists of `str`, with `None` for an empty value."""
    return yaml.load(text, Loader=yaml.CBaseLoader)
