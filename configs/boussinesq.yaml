# A trough that travels unchanged, in an equation of second order in time.
# Source: the exact soliton of the "good" Boussinesq equation (V. Manoranjan et al., 1984).
pde: good-boussinesq
grid: {x: [-60, 60], dx: 0.25}
time: {end: 40, dt: 0.25}
initial: {name: soliton, c: 0.8, d: -16}
