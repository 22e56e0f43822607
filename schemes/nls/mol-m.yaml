format_version: 1
name: MoL-M
description: The method of lines with the implicit midpoint rule; charge alone (Frasca-Caccia and Hydon, section 4.2).
pde: nls
order: 2
define:
  A(a, b): Dn a + Dm^2 mu_n b[-1,0] + ((mu_n u)^2 + (mu_n v)^2)*mu_n b
equations:
  - A(u, v)
  - A(-v, u)
laws:
  charge:
    characteristic: [2*mu_n u, -2*mu_n v]
    density: u^2 + v^2
