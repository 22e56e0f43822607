format_version: 1
name: MC6b
description: Mass and momentum on 6 points, with a wider characteristic than MC6; not in the paper.
pde: bbm
order: 2
parameters: [alpha]
# From `conslaw derive --pde bbm --claws mass,momentum --stencil 6`.
define:
  F: -(mu_n u[-1,0])*mu_n u/2 - Dm Dn u[-1,0] + alpha*dmax^2*Dm Dn u[-1,0]
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  momentum:
    characteristic: mu_n(u[-1,0] + u + u[1,0])/3
    density: u*(u[-1,0] + u + u[1,0])/6 + mu_m((Dm u[-1,0])^2)/2 - dx^2*(Dm^2 u[-1,0])^2/6 - alpha*dmax^2*(3*mu_m((Dm
      u[-1,0])^2) - dx^2*(Dm^2 u[-1,0])^2)/6
