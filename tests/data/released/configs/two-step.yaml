pde: bbm
scheme: PB
grid: {x: [-20, 20], dx: 1, endpoint: true}
initial: solitary_wave
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
