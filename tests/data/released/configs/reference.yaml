pde: bbm
scheme: EC10(-2)
grid: {x: [0, 2*pi], points: 24}
initial: {u: A*cos(x), A: 0.5}
reference: {scheme: EC10(0), grid: {points: 48}, time: {dt: 0.0125}}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
