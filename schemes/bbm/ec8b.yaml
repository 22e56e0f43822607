format_version: 1
name: EC8b
description: Mass and energy on 8 points, with a wider characteristic than EC8; not in the paper.
pde: bbm
order: 2
parameters: [alpha]
# From `conslaw derive --pde bbm --claws mass,energy --stencil 8 --search full`.
define:
  phi: (mu_m^2 mu_n u)^2 + dt^2*(Dn mu_m^2 u)^2/12
  F: -phi[-2,0]/2 - Dm Dn mu_m u[-2,0] + alpha*dmax^2*Dm^2 mu_n u[-2,0]
  G: mu_m u[-1,0]
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  energy:
    characteristic: mu_m phi[-2,0] + 2*Dm Dn mu_m^2 u[-2,0] - 2*alpha*dmax^2*Dm^2 mu_m mu_n u[-2,0]
    density: mu_m((mu_m^2 u[-2,0])^3)/3 + alpha*dmax^2*(4*(Dm u[-1,0])^2 - dx^2*mu_m((Dm^2 u[-2,0])^2))/4
