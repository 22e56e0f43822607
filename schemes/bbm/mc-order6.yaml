format_version: 1
name: MC-order6
description: Mass and momentum on 14 points, of order 6 in space; not in the paper.
pde: bbm
order: 6
# From `conslaw derive --pde bbm --claws mass,momentum --order 6`.
define:
  w: mu_n u
  F: -(w[-3,0]*w + 2*mu_m(w[-3,0]^2 - 9*w[-2,0]^2 + 46*w[-1,0]^2 - 9*w^2 + w[1,0]^2) - w[-2,0]*(9*w
    - w[1,0]) + w[-1,0]*(45*w - 9*w[1,0] + w[2,0]))/180 - Dm Dn(2*u[-3,0] - 23*u[-2,0] + 222*u[-1,0]
    - 23*u + 2*u[1,0])/180
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  momentum:
    characteristic: mu_n u
    density: u^2/2 + mu_m((Dm u[-1,0])^2)/2 + dx^2*(Dm^2 u[-1,0])^2/24 + dx^4*mu_m((Dm^3 u[-2,0])^2)/180
