name: camassa-holm
description: >-
  The Camassa-Holm equation. Its energy is the cubic Hamiltonian, and its momentum is half the
  square of the H1 norm. A term 2*kappa*u_x amounts to a background of height kappa.
fields: [u]
equations:
  - u_t - u_xxt + 3*u*u_x = 2*u_x*u_xx + u*u_xxx
claws:
  mass: 1
  momentum: u
  energy: 3*u^2 - 2*u*u_xx - u_x^2 - 2*u_xt
waves:
  peakon:
    description: >-
      A peak of height c that starts at x = d and travels at speed c. It is a weak solution with a
      corner, so no scheme shows its order on it.
    parameters: {c: 1, d: 0}
    exact:
      u: c*exp(-abs(x - c*t - d))
  two_peakons:
    description: The sum of two peakons, which exchange their speeds when they meet.
    parameters: {c1: 2, c2: 1, d1: -10, d2: 0}
    initial:
      u: c1*exp(-abs(x - d1)) + c2*exp(-abs(x - d2))
  hump:
    description: A hump at x = d on a positive background, which stays smooth and splits into solitons.
    parameters: {background: 1, height: 1/2, width: 3, d: 0}
    initial:
      u: background + height*sech((x - d)/width)^2
