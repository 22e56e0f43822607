format_version: 1
name: MC6
description: Charge and momentum on 6 points (Frasca-Caccia and Hydon, section 4.1).
pde: nls
order: 2
# The paper prints the momentum characteristic at [0,0]; the identity holds with it at [-1,0].
parameters: [beta]
define:
  lambda: beta*dmax^2
  D(a): Dm mu_m a[-1,0]
  square(a): mu_n a*(mu_n a + dx^2/2*Dm^2 mu_n a[-1,0])
  A(a, b): Dn(a + lambda*Dm^2 a[-1,0]) + Dm^2 mu_n b[-1,0] + (square(u) + square(v))*mu_n b
equations:
  - A(u, v)
  - A(-v, u)
laws:
  charge:
    characteristic: [2*mu_n u, -2*mu_n v]
    density: u^2 + v^2 + lambda*(u*Dm^2 u[-1,0] + v*Dm^2 v[-1,0])
  momentum:
    characteristic: [2*mu_n D(v), 2*mu_n D(u)]
    density: u*D(v) - v*D(u) + lambda*(Dm^2 u[-1,0]*D(v) - Dm^2 v[-1,0]*D(u))
