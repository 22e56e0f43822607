pde: bbm
scheme: EC10
grid: {x: [-20, 20], points: 48}
initial: solitary_wave
sweep:
  scheme: [EC10(-2), LS]
  time.dt: [0.05]
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
