# The deeper of two stable phases invades the other, and the energy falls at every step.
# Source: A. F. Huxley's exact front of the Nagumo, or Allen-Cahn, equation.
pde: {equations: u_t = u_xx + u*(1 - u)*(u - 1/4)}
grid: {x: [-40, 40], dx: 0.2, boundary: reflecting}
time: {end: 50, dt: 0.5}
exact: {u: 1/(1 + exp((x + 10)/sqrt(2) - t/4))}
