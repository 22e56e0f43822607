# A step in the water level, fed from the left boundary, grows into an undular bore.
# Source: D. H. Peregrine, J. Fluid Mech. 25 (1966).
pde: {name: rlw, constants: {epsilon: 1.5, mu: 1/6}}
scheme: EC
grid:
  x: [-36, 300]
  dx: 0.025
  boundary: {left: {u: 0.1}, right: {u: 0}}
time: {end: 250, dt: 0.025}
initial: {u: 0.05*(1 - tanh(x/2))}
