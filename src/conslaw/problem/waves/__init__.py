"""Travelling waves and ground states of any PDE, computed from its continuous equations.

It may import `grid`, the rest of `problem`, and the packages below them. Read `profile_equation`
first, and then `travelling_waves` or `energy`.

A profile solves the equations with ∂t replaced by -c∂x + iω (`profile_equation`). These are
collocated on a Fourier grid of their own (`fourier_box`), which is lengthened and refined until the
tails and the highest wavenumbers are at rounding, up to 8192 nodes. The result is a `wave_profile`.

For a pulse, the slowest mode of the linear tails under a sech envelope is scaled until the
nonlinear terms balance the linear ones. Petviashvili's iteration, in the form of Ablowitz and
Musslimani (Opt. Lett. 30, 2005), improves that guess (`starting_guesses`), and Newton's method with
Levenberg-Marquardt damping finishes it (`profile_newton`). If that fails, the family of waves is
followed from the edge of the linear spectrum, where they are small (`travelling_waves`). Only the
linear terms can prove that there is no wave (`linear_tails`, `wave_requests`). A complex pulse is
made real and positive at its centre, and a dark soliton's phase turns equally to either side. A
nonlocal equation's wave is computed on the run's own period (`periodic_waves`).

A ground state comes from conjugate gradients at constant charge (`energy`). That one descent serves
two problems. `ground_states` solves that on the whole line, on a Fourier box that grows beyond the
run's grid, and with real fields that follow the complex ones. `confined_states` solves that on the
grid's own domain, with its boundary conditions and on any number of axes.
"""
