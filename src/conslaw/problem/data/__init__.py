"""Initial data, exact solutions and coefficients, as functions and as values at the nodes."""
