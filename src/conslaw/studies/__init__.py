"""Many experiments: sweeps, parameter tuning and convergence."""
