name: bbm
description: The Benjamin-Bona-Mahony equation. These are its only three conservation laws.
fields: [u]
equations:
  - u_t - u*u_x - u_xxt
claws:
  mass: 1
  momentum: u
  energy: u^2 + 2*u_xt
waves:
  solitary_wave:
    description: A wave of height 3c that starts at x = d and travels left at speed c.
    parameters: {c: 1, d: 0}
    exact:
      u: 3*c*sech((x + c*t - d)/2)^2
  two_waves:
    description: The sum of two solitary waves, which leave a small tail when they collide.
    parameters: {c1: 6, c2: 2, d1: 40, d2: 15}
    initial:
      u: 3*c1*sech((x - d1)/2)^2 + 3*c2*sech((x - d2)/2)^2
