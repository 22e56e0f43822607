pde:
  equations: u_t + 6*u*u_x + k*u^2*u_x + u_xxx
  constants: {k: 2}
scheme: {derive: [mass, energy], stencil: 10, order: 2}
grid: {x: [0, 4*pi], points: 24}
initial: {u: 0.1*cos(x/2)}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
