format_version: 1
name: EC6
description: Charge and energy on 6 points (Frasca-Caccia and Hydon, section 4.1); EC6(0) is due to Delfour, Fortin and Payre.
pde: nls
order: 2
# alpha, beta and gamma are the paper's lambda, eta and nu, in units of dmax^2.
parameters: [alpha, beta, gamma]
define:
  lambda: alpha*dmax^2
  eta: beta*dmax^2
  nu: gamma*dmax^2
  r: u^2 + v^2
  R: mu_n r + eta*Dm^2 mu_n r[-1,0] + nu*Dm Dn mu_m r[-1,0]
  A(a, b): Dn(a + lambda*Dm^2 a[-1,0]) + Dm^2 mu_n b[-1,0] + R*mu_n b
equations:
  - A(u, v)
  - A(-v, u)
laws:
  charge:
    characteristic: [2*mu_n u, -2*mu_n v]
    density: r + lambda*(u*Dm^2 u[-1,0] + v*Dm^2 v[-1,0])
  energy:
    characteristic: [-2*Dn v, -2*Dn u]
    density: mu_m((Dm u[-1,0])^2 + (Dm v[-1,0])^2) - r*(r + eta*Dm^2 r[-1,0])/2
