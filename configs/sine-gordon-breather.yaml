# A kink and an antikink, bound together, oscillate for ever.
# Source: the exact breather of the sine-Gordon equation (M. Ablowitz et al., Phys. Rev. Lett. 30, 1973).
pde: {equations: u_tt - u_xx + sin(u) = 0}
grid: {x: [-25, 25], dx: 0.1}
time: {end: 40, dt: 0.2}
exact: {u: 4*atan(sqrt(3)*sin(t/2 + 1)*sech(sqrt(3)/2*x))}
