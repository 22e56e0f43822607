"""Initial data, exact solutions and coefficients, as functions and as values at the nodes.

It may import `grid`, `problem.model` and all below them. Read `given_functions` first: a given
function is a formula or a spline, and knows its exact derivatives.

`completion` computes the fields that a config leaves out, with calculus of order twelve, so they
fit the scheme's own constraints to the scheme's order: by Newton's method from `constraints`, and
by integration where u_t = w_x. That integral is spectral on a periodic grid, and drops a mean of
u_t that is below 1e-6 of its height or below the tails that the interval cuts off.

On a periodic grid, `jumps` finds the fields that gain a constant over the period, and
`periodic_images` sums the copies of a wave on the whole line. `noise` is the function `random`.
"""
