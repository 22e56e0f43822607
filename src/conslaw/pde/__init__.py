"""A PDE: how it is read and reduced to first order, its conservation laws, and its dispersion.

`Pde` holds real equations of first order in time, as exact polynomials in the derivatives of the
fields. `reading` makes one from what the author typed, `laws` finds its laws and balances, and
`loading` finds it by name or in a file. `dispersion` linearizes it about constant states, and
`solvability` finds the conditions that it lays on its data. `operators` splits each nonlocal
operator into real multipliers, and `kernels` transforms a convolution. Nothing here knows a scheme.

It may import `algebra` and `syntax`.
"""
