format_version: 1
name: MC-order8
description: Mass and momentum on 18 points, of order 8 in space; not in the paper.
pde: bbm
order: 8
# From `conslaw derive --pde bbm --claws mass,momentum --order 8`.
define:
  w: mu_n u
  F: (3*w[-4,0]*w + 2*mu_m(3*w[-4,0]^2 - 32*w[-3,0]^2 + 171*w[-2,0]^2 - 704*w[-1,0]^2 + 171*w^2 -
    32*w[1,0]^2 + 3*w[2,0]^2) - w[-3,0]*(32*w - 3*w[1,0]) + w[-2,0]*(168*w - 32*w[1,0] + 3*w[2,0])
    - w[-1,0]*(672*w - 168*w[1,0] + 32*w[2,0] - 3*w[3,0]))/2520 + Dm Dn(9*u[-4,0] - 110*u[-3,0] +
    779*u[-2,0] - 6396*u[-1,0] + 779*u - 110*u[1,0] + 9*u[2,0])/5040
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
      + dx^6*(Dm^4 u[-2,0])^2/1120
