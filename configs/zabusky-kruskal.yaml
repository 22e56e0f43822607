# A cosine steepens, and breaks up into eight solitons.
# Source: N. J. Zabusky and M. D. Kruskal, Phys. Rev. Lett. 15 (1965).
pde: {name: kdv, constants: {mu: 0.022^2}}
scheme: EC-order6
grid: {x: [0, 2], points: 512}
time: {end: 3.6/pi, steps: 400, order: 4}
initial: {u: cos(pi*x)}
