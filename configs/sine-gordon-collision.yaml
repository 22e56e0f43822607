# A kink and an antikink pass through each other.
# Source: J. K. Perring and T. H. R. Skyrme's exact solution (Nucl. Phys. 31, 1962).
pde: sine-gordon
grid: {x: [-30, 30], dx: 0.1}
time: {end: 40, dt: 0.2}
initial: {name: kink_antikink, c: 0.5, t0: 20}
