"""Building a scheme from the structure of its equation, for every order at once.

`densities` discretizes each law's density and takes its discrete gradient. `forms` lists the ways
to discretize a term, `mixtures` weighs them so that they tend to the PDE and keep the laws, and
`constructor` puts the steps together. The method is that of Ranocha, Mitsotakis and Ketcheson
(2021), who chose such split forms by hand.
"""
