# A beam in a saturable medium has no formula. It is computed, and then keeps its shape.
# Source: the saturable NLS equation of S. Gatz and J. Herrmann (J. Opt. Soc. Am. B 8, 1991).
pde: {equations: I*psi_t + psi_xx + |psi|^2*psi/(1 + |psi|^2) = 0}
grid: {x: [-40, 40], dx: 0.125}
time: {end: 30, dt: 0.1}
initial: {name: travelling_wave, speed: 1, frequency: 0.75, position: -15}
