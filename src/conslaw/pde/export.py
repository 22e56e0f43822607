"""Moved to `display`."""

from conslaw.pde.display import header, jets_python, one_or_each, to_python

__all__ = ["header", "jets_python", "one_or_each", "to_python"]
