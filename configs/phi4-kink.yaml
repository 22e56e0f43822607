# A domain wall between the two vacua of a double well moves at half the speed of light.
# Source: the exact kink of the phi^4 model (R. Rajaraman, Solitons and Instantons, 1982).
pde: {equations: u_tt - u_xx = u - u^3}
grid: {x: [-20, 20], dx: 0.1, boundary: {left: {u: -1}, right: {u: 1}}}
time: {end: 20, dt: 0.1}
exact: {u: tanh((x + 5 - t/2)/sqrt(3/2))}
