format_version: 1
name: MC
description: Mass and momentum on 6 points.
pde: rlw
order: 2
parameters: [alpha]
# From `conslaw derive --pde rlw --claws mass,momentum --stencil 6`.
define:
  w: mu_n u
  F: mu_m w[-1,0] + alpha*dmax^2*Dm Dn u[-1,0] + epsilon*(w[-1,0]*w + 2*mu_m(w[-1,0]^2))/6 - mu*Dm
    Dn u[-1,0]
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  momentum:
    characteristic: mu_n u
    density: u^2/2 - alpha*dmax^2*mu_m((Dm u[-1,0])^2)/2 + mu*mu_m((Dm u[-1,0])^2)/2
