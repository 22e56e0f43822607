format_version: 1
name: EC-order6
description: Mass and energy on 26 points, of order 6 in space; not in the paper.
pde: bbm
order: 6
# From `conslaw derive --pde bbm --claws mass,energy --order 6`.
define:
  phi: u*u[0,1]/3 + 2*mu_n(u^2)/3
  F: -mu_m(phi[-3,0] - 9*phi[-2,0] + 46*phi[-1,0] - 9*phi + phi[1,0])/60 - Dm Dn mu_m^2(u[-6,0] -
    18*u[-5,0] + 173*u[-4,0] - 846*u[-3,0] + 2280*u[-2,0] - 846*u[-1,0] + 173*u - 18*u[1,0] + u[2,0])/900
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  energy:
    characteristic: phi + Dm Dn mu_m(u[-3,0] - 9*u[-2,0] + 46*u[-1,0] - 9*u + u[1,0])/15
    density: u^3/3
