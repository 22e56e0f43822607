format_version: 1
name: M/EC-AL(0)
description: Charge, momentum and energy, from the Ablowitz-Ladik model (Frasca-Caccia and Hydon, section 4.1).
pde: nls
order: 2
# The momentum law tends to the PDE's only as dt/dx -> 0, and the energy law only as dx/dt -> 0.
# The paper prints the charge characteristic without its minus sign, and the two parts of the
# momentum characteristic swapped.
define:
  r: u^2 + v^2
  D(a): Dm mu_m a[-1,0]
  L(a): Dm^2 a[-1,0]
  N(a): a[-1,0] + a[1,0]
  S(a): a[1,1] + a[-1,0]
  X(a): (a[1,1] - a[-1,0])/dx
  T(a): (a[1,1] - a[-1,0])/dt
  A(a, b): Dn a + mu_n L(b) + mu_n r*S(b)/2
equations:
  - A(u, v)
  - A(-v, u)
laws:
  charge:
    characteristic: [S(u), -S(v)]
    density: (u*N(u) + v*N(v))/2 + dx*dt/2*(D(u)*L(v) - D(v)*L(u))
  momentum:
    characteristic: [X(v), X(u)]
    density: u*D(v) - v*D(u) + dt/(8*dx)*(r*N(r) + 2*N(u)*L(u) + 2*N(v)*L(v))
  energy:
    characteristic: [-2*T(v), -2*T(u)]
    density: -r*N(r)/4 + Dm u[-1,0]*Dm u + Dm v[-1,0]*Dm v + 2*dx/dt*(v*D(u) - u*D(v))
