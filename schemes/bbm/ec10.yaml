format_version: 1
name: EC10
description: Mass and energy on 10 points (Frasca-Caccia and Hydon, section 3.1); EC10(0) is due to Koide and Furihata.
pde: bbm
order: 2
parameters: [alpha]
define:
  lambda: alpha*dmax^2
  phi: -(u^2 + u*u[0,1] + u[0,1]^2)/6 - Dm Dn mu_m u[-1,0] - lambda*Dm^2 mu_n u[-1,0]
equations:
  - Dm mu_m phi[-1,0] + Dn u
laws:
  mass:
    characteristic: 1
    density: u
  energy:
    characteristic: -2*phi
    density: u^3/3 + lambda*u*Dm^2 u[-1,0]
