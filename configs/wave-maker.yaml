# A paddle at the left boundary drives waves into still water; the balance counts what it puts in.
# Source: the model of J. Bona, W. Pritchard and L. R. Scott (Phil. Trans. R. Soc. A 302, 1981), undamped.
pde: rlw
scheme: MC
grid:
  x: [0, 150]
  dx: 0.05
  boundary: {left: {u: 0.2*sin(t/2)*tanh(t/5)}, right: {u: 0}}
time: {end: 100, dt: 0.025}
initial: {u: 0}
reference: {grid: {dx: 0.0125}, time: {dt: 0.00625}}
