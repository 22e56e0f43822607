# The Akhmediev breather rises from a plane wave, peaks at t = 3, and sinks back.
# Source: N. Akhmediev and V. Korneev's exact solution (Theor. Math. Phys. 69, 1986).
pde: nls
scheme: EC-order8
grid: {x: [-pi, pi], points: 128}
time: {end: 6, dt: 0.02, order: 6}
initial: {name: akhmediev, a: 1/4}
