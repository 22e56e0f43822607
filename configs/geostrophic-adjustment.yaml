# A heap of water on a rotating plane sheds gravity waves, and leaves a vortex in balance.
# Source: Rossby's problem of adjustment, for the shallow water equations with rotation.
pde:
  equations:
    - h_t + (h*u)_x + (h*v)_y = 0
    - u_t + u*u_x + v*u_y - f*v + h_x = 0
    - v_t + u*v_x + v*v_y + f*u + h_y = 0
  constants: {f: 1}
grid: {x: [-16, 16], y: [-16, 16], points: 96}
time: {end: 10, dt: 0.25}
initial: {h: 1 + 0.3*exp(-(x^2 + y^2)/3), u: 0, v: 0}
output: {every: 1}
