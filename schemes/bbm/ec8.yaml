format_version: 1
name: EC8
description: Mass and energy on 8 points; EC6 averaged in space (Frasca-Caccia and Hydon, section 3.1).
pde: bbm
order: 2
# The average cannot see the checkerboard mode, so a periodic grid needs an odd number of nodes.
define:
  w: mu_m u
  phi: -(w^2 + w*w[0,1] + w[0,1]^2)/6 - Dm Dn u
equations:
  - Dm mu_m phi[-2,0] + Dn w[-1,0]
laws:
  mass:
    characteristic: 1
    density: w[-1,0]
  energy:
    characteristic: -2*phi[-1,0]
    density: w[-1,0]^3/3
