# The usual test of RLW solvers: a solitary wave of height 0.3.
# Source: the exact wave of D. H. Peregrine's regularized long-wave equation (1966).
pde: rlw
scheme: EC
grid: {x: [-80, 100], dx: 0.125}
time: {end: 20, dt: 0.1}
initial: {name: solitary_wave, c: 0.1}
