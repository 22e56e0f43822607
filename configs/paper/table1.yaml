# Table 1 of Frasca-Caccia and Hydon: a BBM solitary wave, against the exact solution.
pde: bbm
scheme: EC10(-32)
grid: {x: [-40, 40], dx: 0.05, endpoint: true}
time: {end: 5, dt: 0.05}
initial: {name: solitary_wave, c: 5, d: 25}
sweep:
  scheme:
    - EC6
    - MC6(0)
    - MC6(8)
    - EC8
    - MC8(0,0)
    - MC8(-4,3.3)
    - EC10(0)
    - EC10(-32)
    - LS
    - PB
