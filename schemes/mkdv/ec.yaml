format_version: 1
name: EC
description: Mass and energy on 10 points.
pde: mkdv
order: 2
parameters: [alpha]
# From `conslaw derive --pde mkdv --claws mass,energy --stencil 10`.
define:
  phi: (mu_n u)*mu_n(u^2)
  F: alpha*dmax^2*Dm Dn mu_m^2 u[-2,0] + epsilon*mu_m phi[-1,0]/3 + mu*Dm^2 mu_m mu_n u[-2,0]
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  energy:
    characteristic: 3*alpha*dmax^2*Dm Dn mu_m u[-1,0] + epsilon*phi + 3*mu*Dm^2 mu_n u[-1,0]
    density: epsilon*u^4/4 - 3*mu*mu_m((Dm u[-1,0])^2)/2
