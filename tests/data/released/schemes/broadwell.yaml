format_version: 1
name: MC6
description: Keeps mass_1 and mass_2 on 6 points; derived by conslaw.
pde:
  name: broadwell
  equations:
  - u_t + u_x = w^2 - u*v
  - v_t - v_x = w^2 - u*v
  - w_t = u*v - w^2
  claws:
    mass_1:
    - '1'
    - '-1'
    - '0'
    mass_2:
    - '1'
    - '0'
    - '1'
order: 2
parameters:
- alpha
equations:
- mu_n(u*v - w^2) + Dn u + Dm mu_m mu_n u[-1,0]
- mu_n(u*v - w^2) + Dn v - Dm mu_m mu_n v[-1,0]
- -mu_n(u*v - w^2) + Dn w + alpha*dmax^2*Dm^2 Dn w[-1,0]
laws:
  mass_1:
    characteristic:
    - '1'
    - '-1'
    - '0'
    density: u - v
  mass_2:
    characteristic:
    - '1'
    - '0'
    - '1'
    density: u + w
