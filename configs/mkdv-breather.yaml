# A breather of the modified KdV equation, against its exact solution.
# Source: M. Wadati's exact solution (J. Phys. Soc. Japan 34, 1973).
pde: mkdv
scheme: MC
grid: {x: [-50, 50], dx: 0.025}
time: {end: 8, dt: 0.002}
initial: {name: breather, d: 10}
