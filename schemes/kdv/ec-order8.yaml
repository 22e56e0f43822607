format_version: 1
name: EC-order8
description: Mass and energy on 34 points, of order 8 in space.
pde: kdv
order: 8
# From `conslaw derive --pde kdv --claws mass,energy --order 8`.
define:
  phi: u*u[0,1]/3 + 2*mu_n(u^2)/3
  F: -epsilon*mu_m(3*phi[-4,0] - 32*phi[-3,0] + 171*phi[-2,0] - 704*phi[-1,0] + 171*phi - 32*phi[1,0]
    + 3*phi[2,0])/840 + mu*Dm^2 mu_m mu_n(27*u[-8,0] - 618*u[-7,0] + 7396*u[-6,0] - 69262*u[-5,0]
    + 419197*u[-4,0] - 1686488*u[-3,0] + 4776296*u[-2,0] - 1686488*u[-1,0] + 419197*u - 69262*u[1,0]
    + 7396*u[2,0] - 618*u[3,0] + 27*u[4,0])/2116800
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  energy:
    characteristic: epsilon*phi - mu*Dm^2 mu_n(9*u[-4,0] - 110*u[-3,0] + 779*u[-2,0] - 6396*u[-1,0]
      + 779*u - 110*u[1,0] + 9*u[2,0])/2520
    density: epsilon*u^3/3 - mu*(420*dx^2*(Dm^2 u[-1,0])^2 + 56*dx^4*mu_m((Dm^3 u[-2,0])^2) + 9*dx^6*(Dm^4
      u[-2,0])^2 + 5040*mu_m((Dm u[-1,0])^2))/5040
