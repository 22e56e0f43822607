format_version: 1
name: EC-order6
description: Mass and energy on 26 points, of order 6 in space.
pde: kdv
order: 6
# From `conslaw derive --pde kdv --claws mass,energy --order 6`.
define:
  phi: u*u[0,1]/3 + 2*mu_n(u^2)/3
  F: epsilon*mu_m(phi[-3,0] - 9*phi[-2,0] + 46*phi[-1,0] - 9*phi + phi[1,0])/60 + mu*Dm^2 mu_m mu_n(2*u[-6,0]
    - 41*u[-5,0] + 521*u[-4,0] - 3097*u[-3,0] + 10630*u[-2,0] - 3097*u[-1,0] + 521*u - 41*u[1,0] +
    2*u[2,0])/5400
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  energy:
    characteristic: epsilon*phi + mu*Dm^2 mu_n(2*u[-3,0] - 23*u[-2,0] + 222*u[-1,0] - 23*u + 2*u[1,0])/90
    density: epsilon*u^3/3 - mu*(15*dx^2*(Dm^2 u[-1,0])^2 + 2*dx^4*mu_m((Dm^3 u[-2,0])^2) + 180*mu_m((Dm
      u[-1,0])^2))/180
