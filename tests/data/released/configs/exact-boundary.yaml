pde: bbm
scheme: {family: EC10, alpha: -2}
grid: {x: [-6, 6], dx: 0.375, boundary: exact}
initial: {name: solitary_wave, c: 1, d: 1}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
