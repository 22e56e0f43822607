# A scheme file of format 1, which every release has to read. Never edit it.
format_version: 1
name: Fixture
description: The paper's EC6 for BBM, which keeps mass and energy.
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
    flux: F
  energy:
    characteristic: -2*mu_m F
    density: u*mu_m(w^2)/3
