pde: ../inputs/broadwell.yaml
scheme: {file: ../schemes/broadwell.yaml}
grid: {x: [0, 2*pi], points: 24}
initial: {u: 1 + sin(x)/4, v: 0.5, w: 0.7 + cos(x)/5}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
