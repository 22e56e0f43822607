name: kdv
description: The Korteweg-de Vries equation. Zabusky and Kruskal's has mu = 0.022^2.
fields: [u]
constants: {epsilon: 1, mu: 1}
equations:
  - u_t + epsilon*u*u_x + mu*u_xxx
claws:
  mass: 1
  momentum: u
  energy: epsilon*u^2 + 2*mu*u_xx
waves:
  soliton:
    description: A soliton of height 3c/epsilon that starts at x = d and travels at speed c.
    parameters: {c: 1, d: 0}
    exact:
      u: 3*c/epsilon*sech(sqrt(c/mu)*(x - c*t - d)/2)^2
  two_solitons:
    description: A soliton of speed c1 from near x = d1 overtakes one of speed c2 < c1 from near d2.
    parameters: {c1: 2, c2: 1, d1: -15, d2: -5}
    exact:
      u: >-
        3*(c1 - c2)/epsilon
        * (c1*sech(sqrt(c1/mu)*(x - c1*t - d1)/2)^2
        + c2*(tanh(sqrt(c1/mu)*(x - c1*t - d1)/2)*sech(sqrt(c2/mu)*(x - c2*t - d2)/2))^2)
        / (sqrt(c1)
        - sqrt(c2)*tanh(sqrt(c1/mu)*(x - c1*t - d1)/2)*tanh(sqrt(c2/mu)*(x - c2*t - d2)/2))^2
  cosine:
    description: Zabusky and Kruskal's wave on [0, 2], which breaks up into solitons.
    initial:
      u: cos(pi*x)
