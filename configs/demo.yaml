# A BBM solitary wave with the paper's most accurate scheme for it, which keeps mass and energy.
# Source: G. Frasca-Caccia and P. E. Hydon, arXiv 1903.12278, table 1.
pde: bbm
scheme: EC10(-32)
grid: {x: [-40, 40], dx: 0.05, endpoint: true}
time: {end: 5, dt: 0.05}
initial: {name: solitary_wave, c: 5, d: 25}
