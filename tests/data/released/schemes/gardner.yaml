format_version: 1
name: EC10
description: Keeps mass and energy on 10 points; derived by conslaw.
pde:
  name: gardner
  description: The Gardner equation.
  fields:
  - u
  constants:
    k: '2'
  equations:
  - u_t + 6*u*u_x + k*u^2*u_x + u_xxx
  waves:
    ripple:
      description: One period of a cosine.
      parameters:
        height: '0.1'
      initial:
        u: height*cos(x/2)
  claws:
    mass:
    - '1'
    momentum:
    - u
    energy:
    - 3*u_xx + 9*u**2 + k*u**3
order: 2
parameters:
- alpha
define:
  phi: u*u[0,1]/3 + 2*mu_n(u^2)/3
  phi2: (mu_n u)*mu_n(u^2)
  F: 3*mu_m phi[-1,0] + Dm^2 mu_m mu_n u[-2,0] + alpha*dmax^2*Dm Dn mu_m^2 u[-2,0] + k*mu_m phi2[-1,0]/3
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: '1'
    density: G
  energy:
    characteristic: 9*phi + 3*Dm^2 mu_n u[-1,0] + 3*alpha*dmax^2*Dm Dn mu_m u[-1,0] + k*phi2
    density: 3*u^3 - 3*mu_m((Dm u[-1,0])^2)/2 + k*u^4/4
