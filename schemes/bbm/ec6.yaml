format_version: 1
name: EC6
description: Mass and energy on 6 points (Frasca-Caccia and Hydon, section 3.1).
pde: bbm
order: 2
define:
  w: mu_m u[-1,0]
  F: -(w^2 + w*w[0,1] + w[0,1]^2)/6 - Dm Dn u[-1,0]
equations:
  - Dm F + Dn u
laws:
  mass:
    characteristic: 1
    density: u
  energy:
    characteristic: -2*mu_m F
    density: u*mu_m(w^2)/3
