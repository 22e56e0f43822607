name: rlw
description: The regularized long wave equation.
fields: [u]
constants: {epsilon: 1, mu: 1}
equations:
  - u_t + u_x + epsilon*u*u_x - mu*u_xxt
claws:
  mass: 1
  momentum: u
  energy: 2*u + epsilon*u^2 - 2*mu*u_xt
waves:
  solitary_wave:
    description: A wave of height 3c/epsilon that starts at x = d and travels at speed 1 + c.
    parameters: {c: 1, d: 0}
    exact:
      u: 3*c/epsilon*sech(sqrt(c/(mu*(1 + c)))*(x - (1 + c)*t - d)/2)^2
  bore:
    description: A smooth step down at x = d, which grows into an undular bore. It needs walls.
    parameters: {height: 0.1, width: 2, d: 0}
    initial:
      u: height/2*(1 - tanh((x - d)/width))
