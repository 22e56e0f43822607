name: gross-pitaevskii
description: >-
  The Gross-Pitaevskii equation for a condensate in the potential V, by default a harmonic trap of
  frequency omega. Its atoms repel each other if beta > 0.
fields: [u, v]
complex:
  psi: [u, v]
constants: {beta: 1, omega: 1}
coefficients: {V: omega^2*x^2/2}
equations:
  - I*psi_t = -psi_xx/2 + V*psi + beta*|psi|^2*psi
claws:
  charge:
    characteristic: [2*u, -2*v]
    aliases: [mass]
  energy: [-2*v_t, -2*u_t]
waves:
  gaussian:
    description: >-
      The trap's ground state for beta = 0, of charge 1, moved to x = d and given the speed c. For
      any beta, its centre of mass is at d*cos(omega*t) + c*sin(omega*t)/omega.
    parameters: {c: 0, d: 1}
    initial:
      psi: (omega/pi)^(1/4)*exp(-omega*(x - d)^2/2 + I*c*x)
  thomas_fermi:
    description: >-
      The ground state for a large chemical potential mu, moved to x = d. It has corners at its edges.
    parameters: {mu: 10, d: 0}
    initial:
      psi: sqrt(max(0, mu - omega^2*(x - d)^2/2)/beta)
  dark_soliton:
    description: >-
      A dark soliton at rest at x = d in that state. If mu is large, it oscillates at the frequency
      omega/sqrt(2).
    parameters: {mu: 10, d: 1}
    initial:
      psi: sqrt(max(0, mu - omega^2*x^2/2)/beta)*tanh(sqrt(mu - omega^2*d^2/2)*(x - d))
