format_version: 1
name: MC8
description: Mass and momentum on 8 points (Frasca-Caccia and Hydon, section 3.1).
pde: bbm
order: 2
# The paper prints (lambda - 1) in F. Its momentum density and its tables belong to (2*lambda - 1).
parameters: [alpha, beta]
define:
  lambda: alpha*dmax^2
  nu: beta*dmax^2
  w: mu_n u
  F: >-
    -w[-1,0]*(w[-2,0] + w[-1,0] + w)/6 + (2*lambda - 1)*Dm Dn mu_m u[-2,0]
    + nu*(Dm w[-2,0]*Dm w[-1,0] + Dm^2 w[-2,0]*(w[-2,0] + w))
  G: mu_m u[-1,0]
equations:
  - Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  momentum:
    characteristic: mu_n G
    density: G^2/2 + mu_m((Dm G[-1,0])^2)/2 + lambda*G*Dm^2 G[-1,0]
