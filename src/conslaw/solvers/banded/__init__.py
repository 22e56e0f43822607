"""Direct solvers for the periodic band matrices of local schemes in one dimension."""
