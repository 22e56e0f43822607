format_version: 1
name: PB
description: The two-step multisymplectic Preissman box scheme; mass alone (Frasca-Caccia and Hydon, section 3.2).
pde: bbm
order: 2
# The paper does not give the first step. A run takes it from the exact solution if there is one,
# and otherwise from the starter. Like EC8, PB needs an odd number of nodes on a periodic grid.
starter: LS
define:
  G: mu_m^3 mu_n u[-2,-1]
equations:
  - Dn G + Dm mu_m mu_n(-(mu_m mu_n u[-2,-1])^2/2 - Dm Dn u[-2,-1])
laws:
  mass:
    characteristic: 1
    density: G
