"""Travelling waves and ground states of any PDE, computed from its continuous equations.

It may import `grid`, the rest of `problem`, and the packages below them.

A profile solves the equations with ∂t replaced by -c∂x + iω (`profile_equation`). These are
collocated on a Fourier grid of their own (`fourier_box`), which is lengthened and refined until the
tails and the highest wavenumbers are at rounding, up to 8192 nodes.

For a pulse, the slowest mode of the linear tails under a sech envelope is scaled until the
nonlinear terms balance the linear ones. Petviashvili's iteration, in the form of Ablowitz and
Musslimani (Opt. Lett. 30, 2005), improves that guess (`starting_guesses`), and Newton's method with
Levenberg-Marquardt damping finishes it (`profile_newton`). If that fails, the family of waves is
followed from the edge of the linear spectrum, where they are small (`travelling_waves`). Only the
linear terms can prove that there is no wave (`linear_tails`, `refusals`). A complex pulse is made
real and positive at its centre, and a dark soliton's phase turns equally to either side.

A ground state comes from conjugate gradients at constant charge (`ground_states`), started in each
of the three deepest wells and in all of them together. `confined_states` does the same on the
grid's own domain.
"""
