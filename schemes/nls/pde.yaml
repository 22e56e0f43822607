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
  bound_state:
    description: Two solitons bound at x = d, from 2*sqrt(2)*sech(x - d); the modulus has period pi/4.
    parameters: {d: 0}
    # Written in sech, since the usual quotient of hyperbolic cosines overflows far from d.
    exact:
      psi: >-
        4*sqrt(2)*exp(I*t)*sech(x - d)*(4 + 3*sech(x - d)^2*(exp(8*I*t) - 1))
        / (8 + 3*sech(x - d)^4*(cos(8*t) - 1))
  akhmediev:
    description: The Akhmediev breather for 0 < a < 1/2, of period 2*pi/sqrt(2 - 4a) in x; it peaks at x = d, t = t0.
    parameters: {a: 1/4, d: 0, t0: 3}
    exact:
      psi: >-
        exp(I*t)*(1 + (2 - 4*a + I*sqrt(8*a*(1 - 2*a))*tanh(sqrt(8*a*(1 - 2*a))*(t - t0)))
        / (sqrt(2*a)*cos(sqrt(2 - 4*a)*(x - d))*sech(sqrt(8*a*(1 - 2*a))*(t - t0)) - 1))
  peregrine:
    description: The Peregrine breather, of height 3 at x = d, t = t0. It decays to its background only as 1/x^2.
    parameters: {d: 0, t0: 2}
    exact:
      psi: exp(I*t)*(1 - 4*(1 + 2*I*(t - t0))/(1 + 2*(x - d)^2 + 4*(t - t0)^2))
