format_version: 1
name: HBVM
description: The method of lines with HBVM(k,s), of order 2s in time; energy if k >= 2s, charge if k = s (Frasca-Caccia and Hydon, section 4.2).
pde: nls
order: 2
# Dt leaves time continuous. The paper prints the Hamiltonian with +u Dm^2 u + v Dm^2 v, where
# these equations need both terms negative.
define:
  A(a, b): Dt a + Dm^2 b[-1,0] + (u^2 + v^2)*b
equations:
  - A(u, v)
  - A(-v, u)
laws:
  charge:
    characteristic: [2*u, -2*v]
    density: u^2 + v^2
  energy:
    characteristic: [-2*Dt v, -2*Dt u]
    density: mu_m((Dm u[-1,0])^2 + (Dm v[-1,0])^2) - (u^2 + v^2)^2/2
