# Frasca-Caccia and Hydon, section 3.2: over a long time the error of a conservative scheme grows
# linearly, and most slowly for EC10(0).
pde: bbm
scheme: EC10(0)
grid: {x: [-40, 40], dx: 0.05, endpoint: true}
time: {end: 100, dt: 0.1}
initial: {name: solitary_wave, c: 0.5, d: 25}
sweep:
  scheme:
    - EC6
    - MC6(0)
    - EC8
    - MC8(0,0)
    - EC10(0)
