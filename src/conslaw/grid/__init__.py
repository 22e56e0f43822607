"""The grid: its axes, their boundaries, and calculus on arrays of values at the nodes."""
