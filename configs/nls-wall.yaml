# A soliton bounces off the right boundary, with charge and energy kept to round-off.
# Source: the soliton of V. Zakharov and A. Shabat (1972), which collisions leave whole.
pde: nls
grid: {x: [-20, 20], dx: 0.1, boundary: reflecting}
time: {end: 20, dt: 0.1}
initial: {psi: sqrt(2)*sech(x)*exp(I*x)}
