format_version: 1
name: OC6
description: Keeps momentum_1 and order2_degree1_1 on 6 points; derived by conslaw.
pde:
  name: waves
  equations:
  - u_t + v_x
  - v_t + u_x
  claws:
    mass_u:
    - '1'
    - '0'
    mass_v:
    - '0'
    - '1'
    momentum_1:
    - v
    - u
    momentum_2:
    - u
    - v
    order2_degree1_1:
    - -v_xx
    - -u_xx
    order2_degree1_2:
    - -u_xx
    - -v_xx
order: 2
parameters:
- alpha
- beta
- gamma
define:
  F_u: mu_m mu_n v[-1,0] + beta*dmax^2*Dm Dn v[-1,0] + gamma*dmax^2*Dm Dn u[-1,0]
  G_u: u
  F_v: mu_m mu_n u[-1,0] + alpha*dmax^2*Dm Dn u[-1,0] + gamma*dmax^2*Dm Dn v[-1,0]
  G_v: v
equations:
- Dm F_u + Dn G_u
- Dm F_v + Dn G_v
laws:
  momentum_1:
    characteristic:
    - mu_n v
    - mu_n u
    density: u*v - alpha*dmax^2*mu_m((Dm u[-1,0])^2)/2 - beta*dmax^2*mu_m((Dm v[-1,0])^2)/2 - gamma*dmax^2*mu_m((Dm
      u[-1,0])*(Dm v[-1,0]))
  order2_degree1_1:
    characteristic:
    - -Dm^2 mu_n v[-1,0]
    - -Dm^2 mu_n u[-1,0]
    density: mu_m((Dm u[-1,0])*(Dm v[-1,0])) - alpha*dmax^2*(Dm^2 u[-1,0])^2/2 - beta*dmax^2*(Dm^2
      v[-1,0])^2/2 - gamma*dmax^2*(Dm^2 u[-1,0])*(Dm^2 v[-1,0])
