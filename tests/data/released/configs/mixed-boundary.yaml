pde: nls
scheme: EC6
grid: {x: [-8, 8], points: 41, boundary: {left: reflecting, right: {psi: 0}}}
initial: {psi: sqrt(2)*sech(x)}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
