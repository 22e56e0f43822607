format_version: 1
name: EC
description: Mass and energy on 10 points.
pde: kdv
order: 2
parameters: [alpha]
# From `conslaw derive --pde kdv --claws mass,energy --stencil 10`.
define:
  phi: u*u[0,1]/3 + 2*mu_n(u^2)/3
  F: alpha*dmax^2*Dm Dn mu_m^2 u[-2,0] + epsilon*mu_m phi[-1,0]/2 + mu*Dm^2 mu_m mu_n u[-2,0]
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  energy:
    characteristic: 2*alpha*dmax^2*Dm Dn mu_m u[-1,0] + epsilon*phi + 2*mu*Dm^2 mu_n u[-1,0]
    density: epsilon*u^3/3 - mu*mu_m((Dm u[-1,0])^2)
