# Zabusky and Kruskal (1965): a cosine steepens and breaks up into eight solitons.
pde: {name: kdv, constants: {mu: 0.022^2}}
scheme: EC-order6
grid: {x: [0, 2], points: 512}
time: {end: 3.6/pi, steps: 400, order: 4}
initial: {u: cos(pi*x)}
