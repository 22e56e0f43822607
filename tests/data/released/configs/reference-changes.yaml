pde: bbm
scheme: EC10
grid: {x: [0, 6], dx: 0.25}
initial: {u: cos(pi*x/3)}
reference:
  grid: {dx: 0.125}
  time: {steps: 16, order: 4}
  solver: {max_iterations: 40}
  initial: {u: 1.01*cos(pi*x/3)}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
