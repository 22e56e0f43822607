pde: bbm
scheme: EC10(-2)
grid: {x: [-20, 20], points: 48}
time: {end: 0.2, steps: 8, order: 6}
output: {every: 0.1}
exact: {u: 3*c*sech((x + c*t)/2)^2, c: 1, periodic: true}
