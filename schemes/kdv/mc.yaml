format_version: 1
name: MC
description: Mass and momentum on 10 points.
pde: kdv
order: 2
parameters: [alpha]
# From `conslaw derive --pde kdv --claws mass,momentum --stencil 10`.
define:
  w: mu_n u
  F: alpha*dmax^2*Dm Dn u[-1,0] + epsilon*(w[-1,0]*w + 2*mu_m(w[-1,0]^2))/6 + mu*Dm^2 mu_m w[-2,0]
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  momentum:
    characteristic: mu_n u
    density: u^2/2 - alpha*dmax^2*mu_m((Dm u[-1,0])^2)/2
