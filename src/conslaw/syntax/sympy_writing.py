"""Moved to `sympy_formulas`."""

from conslaw.syntax.sympy_formulas import Vocabulary

__all__ = ["Vocabulary"]
