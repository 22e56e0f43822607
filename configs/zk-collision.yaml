# Two ion-acoustic pulses collide off centre, merge, and leave a wake.
# Source: the Zakharov-Kuznetsov equation of a magnetized plasma; the data are ours.
pde: {equations: u_t + u*u_x + laplacian(u_x) = 0}
grid: {x: [-24, 24], y: [-16, 16], dx: 0.25, boundary: periodic}
time: {end: 12, dt: 0.125}
initial:
  u: 4.8*sech(sqrt((x + 12)^2 + y^2)/1.5)^2 + 1.6*sech(sqrt((x + 4)^2 + (y - 2)^2)/2.5)^2
output: {every: 1, probes: [[0, 0]]}
