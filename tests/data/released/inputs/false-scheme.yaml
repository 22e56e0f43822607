# Forward Euler keeps the mass, but not the momentum.
pde: {equations: u_t + u*u_x}
order: 1
equations: Dn u + Dm mu_m(u[-1,0]^2)/2
laws: {mass: 1, momentum: u}
