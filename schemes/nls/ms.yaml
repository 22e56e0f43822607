format_version: 1
name: MS
description: The multisymplectic box scheme of Chen, Qin and Tang (Frasca-Caccia and Hydon, section 4.2).
pde: nls
order: 2
define:
  box(a): mu_m mu_n a[-1,0]
  A(a, b): Dn mu_m^2 a[-1,0] + Dm^2 mu_n b[-1,0] + mu_m((box(u)^2 + box(v)^2)*box(b))
equations:
  - A(u, v)
  - A(-v, u)
