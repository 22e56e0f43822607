format_version: 1
name: LS
description: The multisymplectic scheme of Li and Sun; mass alone (Frasca-Caccia and Hydon, section 3.2).
pde: bbm
order: 2
equations:
  - Dn mu_m u[-1,0] + Dm(-(mu_n u[-1,0])^2/2 - Dm Dn mu_m u[-2,0])
laws:
  mass:
    characteristic: 1
    density: mu_m u[-1,0]
