"""How a scheme errs. It may import the rest of `scheme` and the packages below it.

Read `fourier` first: it linearizes the equations about constant states, and gives what a step does
to each wave. `stability` compares that with the PDE's dispersion relation. `truncation` words the
leading terms of the series that `proof` expands.
"""
