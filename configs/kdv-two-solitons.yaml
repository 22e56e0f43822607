# A tall KdV soliton overtakes a short one; both come out whole.
# Source: R. Hirota's exact solution (Phys. Rev. Lett. 27, 1971).
pde: kdv
scheme: EC-order6
grid: {x: [-40, 40], dx: 0.125}
time: {end: 20, dt: 0.025, order: 4}
initial: {name: two_solitons, c1: 2, c2: 1, d1: -15, d2: -5}
