"""A finite difference scheme as data. It imports `pde`, `algebra` and `syntax`.

`scheme_file` reads a file into a `Scheme`, whose equations and laws stay the trees that their
author wrote, because a run evaluates them as they are nested. `catalogue` finds the built-in files,
and `members` gives a family's parameters their values. No code knows a scheme by its name.

A formula is then read in the way that each job needs: by `interpretation` in the calculus of
operators, by `lattice_values` as numbers, and in `proof.step_series` as a series in the steps.

- `proof` decides what a file claims, and gives a run its proved densities and fluxes.
- `analysis` has the truncation error, the Fourier symbol and the stability.
- `display` writes a scheme as text, LaTeX, JSON and SymPy.
"""
