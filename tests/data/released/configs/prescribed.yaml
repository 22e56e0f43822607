pde: {name: rlw, constants: {epsilon: 1.5, mu: 1/6}}
scheme: MC
grid:
  x: [0, 8]
  dx: 0.25
  boundary: {left: {u: 0.1 + 0.05*sin(t)}, right: {u_x: 0}}
initial: {u: 0.1*exp(-x^2/4)}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
