format_version: 1
name: EC-order8
description: Mass and energy on 34 points, of order 8 in space; not in the paper.
pde: bbm
order: 8
# From `conslaw derive --pde bbm --claws mass,energy --order 8`.
define:
  phi: u*u[0,1]/3 + 2*mu_n(u^2)/3
  F: mu_m(3*phi[-4,0] - 32*phi[-3,0] + 171*phi[-2,0] - 704*phi[-1,0] + 171*phi - 32*phi[1,0] + 3*phi[2,0])/840
    - Dm Dn mu_m^2(9*u[-8,0] - 192*u[-7,0] + 2050*u[-6,0] - 15168*u[-5,0] + 75323*u[-4,0] - 251904*u[-3,0]
    + 556164*u[-2,0] - 251904*u[-1,0] + 75323*u - 15168*u[1,0] + 2050*u[2,0] - 192*u[3,0] + 9*u[4,0])/176400
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  energy:
    characteristic: phi - Dm Dn mu_m(3*u[-4,0] - 32*u[-3,0] + 171*u[-2,0] - 704*u[-1,0] + 171*u -
      32*u[1,0] + 3*u[2,0])/210
    density: u^3/3
