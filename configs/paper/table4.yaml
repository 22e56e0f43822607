# Table 4 of Frasca-Caccia and Hydon: an NLS breather, against a finer run of sixth order in time.
pde: nls
scheme: EC6(0.052)
grid: {x: [-5, 5], dx: 0.05, endpoint: true}
time: {end: 60, dt: 0.2}
initial: {name: breather}
reference:
  scheme: HBVM(6,3)
  grid: {dx: 0.0125}
  time: {dt: 0.05}
sweep:
  scheme:
    - EC6(0)
    - EC6(0.052)
    - MC6(0)
    - MC6(0.371)
    - M/EC-AL(1)
    - M/EC-AL(0)
    - MC-AL
    - MS
    - MoL-M
    - HBVM(2,1)
