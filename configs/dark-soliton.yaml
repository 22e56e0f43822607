# A notch in the density of a repulsive condensate travels below the speed of sound.
# Source: T. Tsuzuki's exact solution (J. Low Temp. Phys. 4, 1971).
pde: {equations: I*psi_t = -psi_xx/2 + |psi|^2*psi}
grid: {x: [-25, 25], dx: 0.1, boundary: reflecting}
time: {end: 20, dt: 0.1}
exact: {psi: (0.8*tanh(0.8*(x + 6 - 0.6*t)) + 0.6*I)*exp(-I*t)}
