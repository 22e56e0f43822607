# An internal wave over deep water, whose dispersion is a Hilbert transform.
# Source: the periodic wave of T. B. Benjamin (J. Fluid Mech. 29, 1967).
pde: {equations: u_t + 2*u*u_x - hilbert(u_xx) = 0, constants: {a: 0.3}}
grid: {x: [-pi, pi], points: 192}
time: {end: 3, dt: 0.01}
exact: {u: sinh(a)/(cosh(a) - cos(x + 2 - t/tanh(a)))}
