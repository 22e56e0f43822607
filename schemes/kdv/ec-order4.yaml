format_version: 1
name: EC-order4
description: Mass and energy on 18 points, of order 4 in space.
pde: kdv
order: 4
# From `conslaw derive --pde kdv --claws mass,energy --order 4`.
define:
  phi: u*u[0,1]/3 + 2*mu_n(u^2)/3
  F: -epsilon*mu_m(phi[-2,0] - 8*phi[-1,0] + phi)/12 + mu*Dm^2 mu_m mu_n(u[-4,0] - 22*u[-3,0] + 114*u[-2,0]
    - 22*u[-1,0] + u)/72
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  energy:
    characteristic: epsilon*phi - mu*Dm^2 mu_n(u[-2,0] - 14*u[-1,0] + u)/6
    density: epsilon*u^3/3 - mu*(dx^2*(Dm^2 u[-1,0])^2 + 12*mu_m((Dm u[-1,0])^2))/12
