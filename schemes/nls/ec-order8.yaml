format_version: 1
name: EC-order8
description: Charge and energy on 18 points, of order 8 in space; not in the paper.
pde: nls
order: 8
# From `conslaw derive --pde nls --claws charge,energy --order 8`.
equations:
- (mu_n v)*mu_n(u^2 + v^2) + Dn u - Dm^2 mu_n(9*v[-4,0] - 110*v[-3,0] + 779*v[-2,0] - 6396*v[-1,0]
  + 779*v - 110*v[1,0] + 9*v[2,0])/5040
- (mu_n u)*mu_n(u^2 + v^2) - Dn v - Dm^2 mu_n(9*u[-4,0] - 110*u[-3,0] + 779*u[-2,0] - 6396*u[-1,0]
  + 779*u - 110*u[1,0] + 9*u[2,0])/5040
laws:
  charge:
    characteristic:
    - 2*mu_n u
    - -2*mu_n v
    density: u^2 + v^2
  energy:
    characteristic:
    - -2*Dn v
    - -2*Dn u
    density: -(u^2 + v^2)^2/2 + mu_m((Dm u[-1,0])^2) + mu_m((Dm v[-1,0])^2) + dx^2*((Dm^2 u[-1,0])^2
      + (Dm^2 v[-1,0])^2)/12 + dx^4*(mu_m((Dm^3 u[-2,0])^2) + mu_m((Dm^3 v[-2,0])^2))/90 + dx^6*((Dm^4
      u[-2,0])^2 + (Dm^4 v[-2,0])^2)/560
