# Two vortices of one sign wind round each other, and merge.
# Source: the Navier-Stokes equations in the plane, in vorticity and stream function; the data are ours.
pde:
  equations:
    - omega_t + psi_x*omega_y - psi_y*omega_x = nu*laplacian(omega)
    - laplacian(psi) = omega
  constants: {nu: 0.001}
grid: {x: [-pi, pi], y: [-pi, pi], points: 96, boundary: periodic}
time: {end: 30, dt: 0.25}
initial:
  omega: exp(-4*((x - 0.65)^2 + y^2)) + exp(-4*((x + 0.65)^2 + y^2)) - 1/(8*pi)
output: {every: 3, probes: [[0, 0]]}
