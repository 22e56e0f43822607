name: nls
description: The focusing cubic Schrödinger equation i psi_t + psi_xx + |psi|^2 psi = 0.
fields: [u, v]
complex:
  psi: [u, v]
equations:
  - u_t + v_xx + (u^2 + v^2)*v
  - -v_t + u_xx + (u^2 + v^2)*u
claws:
  charge:
    characteristic: [2*u, -2*v]
    aliases: [mass]
  momentum: [2*v_x, 2*u_x]
  energy: [-2*v_t, -2*u_t]
waves:
  soliton:
    description: A soliton of height sqrt(2) that starts at x = d and travels at speed 2c.
    parameters: {c: 0, d: 0}
    exact:
      psi: sqrt(2)*sech(x - d - 2*c*t)*exp(I*(c*(x - d) - (c^2 - 1)*t))
  breather:
    description: A modulated plane wave, which focuses and spreads quasi-periodically.
    initial:
      psi: (1 + 0.1*cos(x/sqrt(2)))/sqrt(2)
