# Table 3 of Frasca-Caccia and Hydon: an NLS soliton, against the exact solution.
pde: nls
scheme: EC6(0.132)
grid: {x: [-20, 20], dx: 0.1, endpoint: true}
time: {end: 2, dt: 0.02}
initial: {name: soliton, c: 2.5, d: -5}
sweep:
  scheme:
    - EC6(0)
    - EC6(0.132)
    - MC6(0)
    - MC6(0.043)
    - M/EC-AL(1)
    - M/EC-AL(0)
    - MC-AL
    - MS
    - MoL-M
    - HBVM(2,1)
