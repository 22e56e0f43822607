"""What is to be solved: the grid, its boundaries, the times, and the initial and exact data."""
