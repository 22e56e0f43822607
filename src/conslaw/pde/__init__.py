"""A PDE: how it is read and reduced to first order, its conservation laws, and its dispersion.

Read `pde` first. A `Pde` holds real equations of first order in time, as exact polynomials in the
derivatives of the fields. `reading` makes one from what the author typed, `loading` finds it by
name or in a file, and `laws` finds its laws and balances. `operators` splits each nonlocal operator
into real multipliers, and `kernels` transforms a convolution. `dispersion` linearizes a PDE about
constant states, and `well_posedness` judges it there and on its data. `display` and `symbolic_pde`
write it out. Nothing here knows a scheme.

It may import `algebra` and `syntax`.
"""
