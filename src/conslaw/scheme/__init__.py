"""A finite difference scheme as data. It imports `pde`, `algebra` and `syntax`.

Read `scheme` first. `scheme_file` reads a file into a `Scheme`, whose equations and laws stay the
trees that their author wrote, because a run evaluates them as they are nested. `catalogue` finds
the file, and gives a family's parameters their values. No code knows a scheme by its name.

After `inlining`, a formula is read in the way that each job needs: by `interpretation` in the
calculus of operators, from which `operator_notation` leads back, by `lattice_values` as numbers,
and in `proof.step_series` as a series in the steps. `amendments` and `monitored` give a run the
formulas that it needs beside the scheme's own.

- `proof` decides what a file claims, and gives a run its proved densities and fluxes.
- `analysis` has the Fourier symbol and the stability.
- `display` writes a scheme as text, LaTeX, JSON and SymPy, with its verdicts and its local error.
"""
