pde: nls
scheme: EC6(0.1, 0, 0)
grid: {x: [-8, 8], points: 41, boundary: reflecting}
initial: {psi: sqrt(2)*sech(x)*exp(I*x/2)}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
