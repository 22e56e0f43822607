"""Exact algebra: polynomials in lattice values or in derivatives, and their calculus."""
