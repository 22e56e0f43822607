"""Solving the equations of each step, in generated code, and the time loop around that."""
