format_version: 1
name: EC-order4
description: Charge and energy on 10 points, of order 4 in space; not in the paper.
pde: nls
order: 4
# From `conslaw derive --pde nls --claws charge,energy --order 4`.
equations:
- (mu_n v)*mu_n(u^2 + v^2) + Dn u - Dm^2 mu_n(v[-2,0] - 14*v[-1,0] + v)/12
- (mu_n u)*mu_n(u^2 + v^2) - Dn v - Dm^2 mu_n(u[-2,0] - 14*u[-1,0] + u)/12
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
      + (Dm^2 v[-1,0])^2)/12
