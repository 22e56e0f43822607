pde: bbm
scheme: PB
grid: {x: [0, 2*pi], points: 25}
initial: {u: 1 + sin(x)/2}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
