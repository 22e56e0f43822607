"""What is to be solved, whatever solves it. It may import `grid`, `derive` and all below them.

Read `experiment` first: an `Experiment` is all that a run works from, with its `times`, `sizes`,
`events` and `forcing`. A `model` is a PDE with values for its constants and coefficients, which can
be evaluated on a grid, as the user's own `field_formulas` can.

    data       given functions, and the initial data that are completed from them
    ends       what the equation and the data decide about a boundary
    waves      computed solitary waves and ground states
    checks     refusals and warnings, before any step is taken
    variation  the jumps, kinks and pulses of a function of time

Nothing here reads a config: an error says what is wrong, and `io.config` adds where.
"""
