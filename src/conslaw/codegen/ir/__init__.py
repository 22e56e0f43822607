"""A scheme's formulas as graphs of arithmetic, before any machine code."""
