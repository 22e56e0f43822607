"""What a scheme does to small waves. It imports the top level of `scheme` and the packages below.

Read `fourier` first: it linearizes the equations about constant states, and gives the symbol of a
step. `stability` compares that with the PDE's dispersion relation.
"""
