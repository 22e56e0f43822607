format_version: 1
name: EC-order6
description: Charge and energy on 14 points, of order 6 in space; not in the paper.
pde: nls
order: 6
# From `conslaw derive --pde nls --claws charge,energy --order 6`.
equations:
- (mu_n v)*mu_n(u^2 + v^2) + Dn u + Dm^2 mu_n(2*v[-3,0] - 23*v[-2,0] + 222*v[-1,0] - 23*v + 2*v[1,0])/180
- (mu_n u)*mu_n(u^2 + v^2) - Dn v + Dm^2 mu_n(2*u[-3,0] - 23*u[-2,0] + 222*u[-1,0] - 23*u + 2*u[1,0])/180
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
      + (Dm^2 v[-1,0])^2)/12 + dx^4*(mu_m((Dm^3 u[-2,0])^2) + mu_m((Dm^3 v[-2,0])^2))/90
