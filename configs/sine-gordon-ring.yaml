# A circular kink shrinks under its own tension, and rebounds from the centre.
# Source: the sine-Gordon equation in the plane, with a ring soliton as data.
pde: {equations: u_tt = laplacian(u) - sin(u)}
grid: {x: [-16, 16], y: [-16, 16], points: 128}
time: {end: 10, dt: 0.125}
initial: {u: 4*atan(exp((16 - x^2 - y^2)/8)), u_t: 0}
output: {every: 1, probes: [[0, 0]]}
