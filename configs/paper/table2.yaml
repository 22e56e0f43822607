# Table 2 of Frasca-Caccia and Hydon: two BBM solitary waves collide, against a finer run.
pde: bbm
scheme: MC6(0.42)
grid: {x: [-100, 100], dx: 0.2, endpoint: true}
time: {end: 15, dt: 0.015}
initial: {name: two_waves, c1: 6, c2: 2, d1: 40, d2: 15}
reference: {scheme: EC10(0), grid: {dx: 0.05}, time: {dt: 0.003}}
sweep:
  scheme:
    - EC6
    - MC6(0)
    - MC6(0.42)
    - EC8
    - MC8(0,0)
    - MC8(0.3,-0.04)
    - EC10(0)
    - EC10(-0.4667)
    - LS
    - PB
