"""What is to be solved, whatever solves it. It may import `grid`, `derive` and all below them.

`Experiment` is all that a run works from: the scheme, the grid, the times, the data and the
outputs. `Model` is a PDE with values for its constants and coefficients, which can be evaluated on
a grid. `data` holds given functions and completes the initial data, `waves` computes solitary waves
and ground states, and `checks` refuses or doubts a problem before any step is taken. Nothing here
reads a config: an error says what is wrong, and `io.config` adds where.
"""
