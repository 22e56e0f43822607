# Two vortices of one sign circle each other in a trapped condensate, which breathes with period π.
# Source: the Gross-Pitaevskii equation in the plane, whose breathing mode is Pitaevskii and Rosch's.
pde: {equations: I*psi_t = -laplacian(psi)/2 + (x^2 + y^2)/2*psi + 4*|psi|^2*psi}
grid: {x: [-8, 8], y: [-8, 8], points: 96}
time: {end: pi, steps: 80}
initial:
  psi: (x - 1 + I*y)*(x + 1 + I*y)*exp(-(x^2 + y^2)/3)/sqrt(1 + x^2 + y^2)
output:
  every: pi/10
  monitors: {spread: integral((x^2 + y^2)*abs(psi)^2)}
