format_version: 1
name: EC-order4
description: Mass and energy on 18 points, of order 4 in space; not in the paper.
pde: bbm
order: 4
# From `conslaw derive --pde bbm --claws mass,energy --order 4`.
define:
  phi: u*u[0,1]/3 + 2*mu_n(u^2)/3
  F: mu_m(phi[-2,0] - 8*phi[-1,0] + phi)/12 - Dm Dn mu_m^2(u[-4,0] - 16*u[-3,0] + 66*u[-2,0] - 16*u[-1,0]
    + u)/36
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  energy:
    characteristic: phi - Dm Dn mu_m(u[-2,0] - 8*u[-1,0] + u)/3
    density: u^3/3
