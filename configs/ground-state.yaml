# The computed ground state of a repulsive condensate in a trap stands still.
# Source: the Gross-Pitaevskii equation, whose ground state has the least energy at its charge.
pde: {name: gross-pitaevskii, constants: {beta: 10}}
grid: {x: [-8, 8], points: 256}
time: {end: 10, dt: 0.05}
initial: {name: ground_state, charge: 1}
