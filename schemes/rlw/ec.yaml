format_version: 1
name: EC
description: Mass and energy on 6 points.
pde: rlw
order: 2
parameters: [alpha]
# From `conslaw derive --pde rlw --claws mass,energy --stencil 6`.
define:
  phi: (mu_m mu_n u)^2 + dt^2*(Dn mu_m u)^2/12
  F: mu_m mu_n u[-1,0] + alpha*dmax^2*Dm Dn u[-1,0] + epsilon*phi[-1,0]/2 - mu*Dm Dn u[-1,0]
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  energy:
    characteristic: 2*mu_m^2 mu_n u[-1,0] + 2*alpha*dmax^2*Dm Dn mu_m u[-1,0] + epsilon*mu_m phi[-1,0]
      - 2*mu*Dm Dn mu_m u[-1,0]
    density: mu_m((mu_m u[-1,0])^2) + epsilon*mu_m((mu_m u[-1,0])^3)/3
