"""Finding a PDE's conservation laws and balances, and naming them. Read `characteristics` first.

Q is a characteristic just when the Euler operator annihilates equations · Q. That is linear in the
coefficients of Q, and `characteristics` solves it exactly. `parts` then gets the density and the
flux, by the homotopy formula or by parts. A density is free of time derivatives, and is zero at
rest if it can be.

`conservation_laws` first tries the `candidates` that Noether's theorem gives the classical laws, so
that these are never mixed. Then it tries every polynomial of `ansatz`. There a term may hold one
time derivative if the PDE has a term like u_xxt; otherwise the PDE eliminates them, and nothing is
lost. The default order is the PDE's, and at least 2. The default degree is the PDE's d, or
1 + (d - 1)·(N // 2) at a higher order N, as in KdV's hierarchy. For a large system the nonlinear
terms keep to the PDE's own orders. For a polynomial PDE with constant coefficients, Q is scaled to
whole numbers where those are small, and otherwise to a leading 1.

`balances` sets aside the fewest terms that break a time `reversal`, and finds the laws of the rest.
`names` decides between laws by the same reversal: a mass and an energy are even, and a momentum is
odd. Numbered names such as `charge_3` remain as aliases. `stages` does only as much of all this as
is needed, on the PDE's `plain_form`. `search` asks it for a run's laws and caches them, and
`finding` asks for all of them.

It may import `algebra`, `syntax` and the rest of `pde`.
"""
