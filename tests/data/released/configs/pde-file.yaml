pde: {file: ../inputs/gardner.yaml, constants: {k: 3}}
scheme: {file: ../schemes/gardner.yaml, alpha: 0.01}
grid: {x: [0, 4*pi], points: 24, boundary: periodic}
time: {end: 0.2, steps: 4}
initial: {name: ripple, height: 0.2}
output: {path: elsewhere/gardner.h5}
solver: {tolerance: 1e-14, max_iterations: 30}
