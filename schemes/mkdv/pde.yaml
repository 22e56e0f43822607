name: mkdv
description: The modified Korteweg-de Vries equation, focusing if epsilon*mu > 0.
fields: [u]
constants: {epsilon: 1, mu: 1}
equations:
  - u_t + epsilon*u^2*u_x + mu*u_xxx
claws:
  mass: 1
  momentum: u
  energy: epsilon*u^3 + 3*mu*u_xx
waves:
  soliton:
    description: A soliton of height sqrt(6c/epsilon) that starts at x = d and travels at speed c.
    parameters: {c: 1, d: 0}
    exact:
      u: sqrt(6*c/epsilon)*sech(sqrt(c/mu)*(x - c*t - d))
  breather:
    description: A packet of wavenumber a and width 1/b from x = d, at speed mu*(b^2 - 3a^2).
    parameters: {a: 1, b: 1/2, d: 0}
    exact:
      u: >-
        2*b*sqrt(6*mu/epsilon)*sech(b*(x - d + mu*(3*a^2 - b^2)*t))
        * (cos(a*(x - d + mu*(a^2 - 3*b^2)*t))
        - b/a*sin(a*(x - d + mu*(a^2 - 3*b^2)*t))*tanh(b*(x - d + mu*(3*a^2 - b^2)*t)))
        / (1 + (b/a*sin(a*(x - d + mu*(a^2 - 3*b^2)*t))*sech(b*(x - d + mu*(3*a^2 - b^2)*t)))^2)
