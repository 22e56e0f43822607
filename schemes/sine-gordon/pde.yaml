name: sine-gordon
description: The sine-Gordon equation. Its auxiliary field u_dot is u_t.
fields: [u]
equations:
  - u_tt - u_xx + sin(u)
claws:
  momentum: -u_x
  energy: u_t
waves:
  kink:
    description: A step from 0 up to 2*pi that starts at x = d and travels at speed c, for |c| < 1.
    parameters: {c: 1/2, d: 0}
    # This is 4*atan(exp(z)), in a form that does not overflow far from d.
    exact:
      u: pi + 4*atan(tanh((x - c*t - d)/(2*sqrt(1 - c^2))))
  antikink:
    description: A step from 2*pi down to 0 that starts at x = d and travels at speed c.
    parameters: {c: 1/2, d: 0}
    exact:
      u: pi - 4*atan(tanh((x - c*t - d)/(2*sqrt(1 - c^2))))
  breather:
    description: A bound kink and antikink at x = d, which oscillate at the frequency 0 < omega < 1.
    parameters: {omega: 1/2, d: 0}
    exact:
      u: 4*atan(sqrt(1 - omega^2)/omega*sin(omega*t)*sech(sqrt(1 - omega^2)*(x - d)))
  kink_antikink:
    description: A kink and an antikink of speed 0 < c < 1 pass through each other at x = d, t = t0.
    parameters: {c: 1/2, d: 0, t0: 10}
    # This is 4*atan(sinh(c*T)/(c*cosh(X))), with sinh/cosh written in tanh, which cannot overflow.
    exact:
      u: >-
        4*atan2(tanh((c*(t - t0) + x - d)/(2*sqrt(1 - c^2)))
        + tanh((c*(t - t0) - x + d)/(2*sqrt(1 - c^2))),
        c - c*tanh((c*(t - t0) + x - d)/(2*sqrt(1 - c^2)))
        * tanh((c*(t - t0) - x + d)/(2*sqrt(1 - c^2))))
