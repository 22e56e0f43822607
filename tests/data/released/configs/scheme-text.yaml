pde: {equations: u_t + u*u_x}
scheme:
  text: |
    name: midpoint
    pde: {equations: u_t + u*u_x}
    define:
      w: mu_n u
    equations: Dn u + Dm((w[-1,0]^2 + w[-1,0]*w + w^2)/6)
    laws: {mass: 1, momentum: w}
grid: {x: [0, 4], dx: 1/8, boundary: {left: {u: 1 + t/10}, right: free}}
initial: {u: 1 + x/10}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
