"""Stepping in time: the integrator, the boundary closures and the monitors."""
