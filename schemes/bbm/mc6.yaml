format_version: 1
name: MC6
description: Mass and momentum on 6 points (Frasca-Caccia and Hydon, section 3.1).
pde: bbm
order: 2
parameters: [alpha]
define:
  lambda: alpha*dmax^2
  w: mu_n u
  F: -(w[-1,0]^2 + w[-1,0]*w + w^2)/6 + (lambda - 1)*Dm Dn u[-1,0]
equations:
  - Dm F + Dn u
laws:
  mass:
    characteristic: 1
    density: u
  momentum:
    characteristic: w
    density: (u^2 + mu_m((Dm u[-1,0])^2) + lambda*u*Dm^2 u[-1,0])/2
