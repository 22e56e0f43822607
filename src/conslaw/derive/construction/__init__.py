"""Building a scheme from the structure of its equation, for every order at once.

`densities` discretizes each law's density and takes its discrete gradient. Products are bracketed
as they factor, so that a term in |ψ|² keeps the charge together with the energy. `forms` lists the
ways to discretize a term, and `mixtures` gives them unknown weights, of which the earliest that
will do are used. `constructor`, the module to read first, solves for weights that tend to the PDE
and keep the laws. With each characteristic in its plainest form that is linear. If it has no
solution, forms are added that could cancel what is left, and last the characteristics are left
unknown too. `files` writes the result.

The method is that of Ranocha, Mitsotakis and Ketcheson (2021), who chose such split forms by hand.

It may import `scheme`, `pde`, `algebra`, `syntax` and the rest of `derive`.
"""
