pde: bbm
scheme: EC10
grid: {x: [-20, 20], points: 48}
exact: {name: solitary_wave, c: 0.5, periodic: false}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
