name: good-boussinesq
description: The good Boussinesq equation. Its auxiliary field w has w_x = u_t.
fields: [u]
equations:
  - u_tt = u_xx - u_xxxx + (u^2)_xx
# The characteristics multiply u_t - w_x and w_t - (u - u_xx + u^2)_x.
claws:
  mass: [1, 0]
  mass_w: [0, 1]
  momentum: [w, u]
  energy: [u - u_xx + u^2, w]
waves:
  soliton:
    description: >-
      A trough of depth 3(1 - c^2)/2 that starts at x = d and travels at speed c. It is stable for
      1/2 < |c| < 1.
    parameters: {c: 4/5, d: 0}
    exact:
      u: -3/2*(1 - c^2)*sech(sqrt(1 - c^2)*(x - c*t - d)/2)^2
  two_solitons:
    description: The sum of two solitons, which by default meet head on.
    parameters: {c1: 9/10, c2: -9/10, d1: -30, d2: 30}
    initial:
      u: >-
        -3/2*(1 - c1^2)*sech(sqrt(1 - c1^2)*(x - d1)/2)^2
        - 3/2*(1 - c2^2)*sech(sqrt(1 - c2^2)*(x - d2)/2)^2
      w: >-
        3/2*c1*(1 - c1^2)*sech(sqrt(1 - c1^2)*(x - d1)/2)^2
        + 3/2*c2*(1 - c2^2)*sech(sqrt(1 - c2^2)*(x - d2)/2)^2
