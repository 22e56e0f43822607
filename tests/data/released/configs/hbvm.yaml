pde: nls
scheme: {family: HBVM, k: 4, s: 2}
grid: {x: [0, 2*sqrt(2)*pi], points: 24}
initial: breather
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
