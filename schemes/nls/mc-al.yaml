format_version: 1
name: MC-AL
description: Charge and momentum, from the Ablowitz-Ladik model (Frasca-Caccia and Hydon, section 4.1).
pde: nls
order: 2
# The paper prints the charge characteristic without its minus sign, and the two parts of the
# momentum characteristic swapped.
define:
  D(a): Dm mu_m a[-1,0]
  N(a): a[-1,0] + a[1,0]
  A(a, b): Dn a + Dm^2 mu_n b[-1,0] + ((mu_n u)^2 + (mu_n v)^2)*mu_n N(b)/2
equations:
  - A(u, v)
  - A(-v, u)
laws:
  charge:
    characteristic: [mu_n N(u), -mu_n N(v)]
    density: (u*N(u) + v*N(v))/2
  momentum:
    characteristic: [2*mu_n D(v), 2*mu_n D(u)]
    density: u*D(v) - v*D(u)
