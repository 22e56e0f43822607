pde: bbm
scheme: ec10
grid: {x: [0, 2*pi], points: 24}
initial: {file: ../inputs/data.csv}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
