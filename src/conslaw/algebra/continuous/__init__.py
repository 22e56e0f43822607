"""The calculus of derivatives, in which PDEs, their laws and the limits of schemes are written.

Read `jets` first: it has the total derivatives and the Euler operator. `integration` inverts them,
to give a flux or a density, with `antiderivatives` for functions that are not polynomial. `rules`
reduces a formula on the solutions of a PDE. For coefficients that vary, `known_powers` cancels
reciprocals and `divergence_form` undoes the product rule. It imports the top level of `algebra`.
"""
