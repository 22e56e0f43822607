format_version: 1
name: MC-order4
description: Mass and momentum on 10 points, of order 4 in space; not in the paper.
pde: bbm
order: 4
# From `conslaw derive --pde bbm --claws mass,momentum --order 4`.
define:
  w: mu_n u
  F: (w[-2,0]*w + 2*mu_m(w[-2,0]^2 - 8*w[-1,0]^2 + w^2) - w[-1,0]*(8*w - w[1,0]))/36 + Dm Dn(u[-2,0]
    - 14*u[-1,0] + u)/12
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  momentum:
    characteristic: mu_n u
    density: u^2/2 + mu_m((Dm u[-1,0])^2)/2 + dx^2*(Dm^2 u[-1,0])^2/24
