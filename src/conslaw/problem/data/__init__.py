"""Initial data, exact solutions and coefficients, as functions and as values at the nodes.

A given function is a formula or a spline, and knows its exact derivatives. Fields that a config
leaves out are completed with calculus of order twelve, so they fit the scheme's own constraints to
the scheme's order: by Newton's method from a constraint, and by integration where u_t = w_x. That
integral is spectral on a periodic grid, and drops a mean of u_t that is below 1e-6 of its height or
below the tails that the interval cuts off.
"""
