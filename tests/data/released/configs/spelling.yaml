PDE: BBM
Scheme: EC₁₀(-.5)
Grid: {X: [-20, "20"], Points: 048}
time: {end: 2e-1, dt: 1/40}
Initial: {Name: Solitary_Wave, c: SQRT(2)}
reference:
  time: {dt: 1/80}
