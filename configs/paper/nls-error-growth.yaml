# Frasca-Caccia and Hydon, section 4.2: over a long time the error of a conservative scheme grows
# linearly, and far more slowly for EC6(0) than for the others.
pde: nls
scheme: EC6(0)
grid: {x: [-20, 20], dx: 0.1, endpoint: true}
time: {end: 100, dt: 0.02}
initial: {name: soliton, c: 0.05, d: -5}
sweep:
  scheme:
    - EC6(0)
    - MC6(0)
    - M/EC-AL(1)
    - M/EC-AL(0)
    - MC-AL
