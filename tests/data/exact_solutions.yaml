# Twenty equations with exact solutions, for judging the error estimate and `accuracy`. Each domain
# is long enough for an error of 1e-10. `points` and `steps` give about 1e-4 at order 6.
advection:
  {equations: u_t + u_x, x: [0, 2*pi], end: 10, exact: {u: exp(2*sin(x - t))}, points: 64, steps: 50}
heat:
  equations: u_t = u_xx
  x: [-20, 20]
  end: 2
  exact: {u: exp(-x^2/(1 + 4*t))/sqrt(1 + 4*t)}
  points: 100
  steps: 8
burgers:
  equations: u_t + u*u_x = u_xx/5
  x: [0, 2*pi]
  end: 2
  exact: {u: 0.4*exp(-t/5)*sin(x)/(1.1 + exp(-t/5)*cos(x))}
  points: 48
  steps: 10
airy:
  equations: u_t + u_xxx
  x: [0, 2*pi]
  end: 2
  exact: {u: sin(x + t) + cos(3*x + 27*t)/2}
  points: 96
  steps: 80
kdv:
  equations: u_t + 6*u*u_x + u_xxx
  x: [-28, 32]
  end: 4
  exact: {u: sech((x - t)/2)^2/2}
  points: 200
  steps: 20
mkdv:
  equations: u_t + 6*u^2*u_x + u_xxx
  x: [-27, 30]
  end: 3
  exact: {u: sech(x - t)}
  points: 400
  steps: 24
kawahara:
  equations: u_t + u*u_x + u_xxx - u_xxxxx
  x: [-50, 56]
  end: 30
  exact: {u: 105/169*sech((x - 36*t/169)/(2*sqrt(13)))^4}
  points: 140
  steps: 20
bbm:
  equations: u_t + u_x + u*u_x - u_xxt
  x: [-56, 72]
  end: 12
  exact: {u: sech((x - 4*t/3)/4)^2}
  points: 200
  steps: 20
schroedinger:
  equations: I*psi_t + psi_xx/2
  x: [-25, 34]
  end: 3
  exact: {psi: exp((-x^2/2 + 3*I*x - 9*I*t/2)/(1 + I*t))/sqrt(1 + I*t)}
  points: 600
  steps: 50
oscillator:
  equations: I*psi_t + psi_xx/2 = x^2*psi/2
  x: [-10, 10]
  end: 6
  exact: {psi: exp(-(x - 2*cos(t))^2/2 - I*(t/2 + 2*x*sin(t) - sin(2*t)))}
  points: 160
  steps: 50
nls:
  equations: I*psi_t + psi_xx + 2*|psi|^2*psi
  x: [-27, 31]
  end: 4
  exact: {psi: sech(x - t)*exp(I*(x/2 + 3*t/4))}
  points: 400
  steps: 30
wave:
  equations: u_tt = u_xx
  x: [-12, 12]
  end: 6
  exact: {u: exp(-(x - t)^2) + exp(-(x + t)^2)}
  points: 140
  steps: 24
sine-gordon breather:
  equations: u_tt - u_xx + sin(u)
  x: [-34, 34]
  end: 9
  exact: {u: 4*atan(4/3*cos(0.6*t)*sech(0.8*x))}
  points: 300
  steps: 24
phi4 kink:
  equations: u_tt - u_xx + 2*u^3 - 2*u
  x: [-12, 15]
  end: 5
  boundary: {left: {u: -1}, right: {u: 1}}
  exact: {u: tanh((x - 0.6*t)/0.8)}
  points: 181
  steps: 20
boussinesq:
  equations: u_tt = u_xx - u_xxxx - 3*(u^2)_xx
  x: [-34, 40]
  end: 10
  exact: {u: 0.32*sech(0.4*(x - 0.6*t))^2}
  points: 200
  steps: 24
fisher:
  equations: u_t = u_xx + 6*u*(1 - u)
  x: [-26, 24]
  end: 2
  boundary: {left: {u: 1}, right: {u: 0}}
  exact: {u: (1 + exp(x - 5*t))^(-2)}
  points: 161
  steps: 16
manakov:
  equations:
    - I*a_t + a_xx + 2*(|a|^2 + |b|^2)*a
    - I*b_t + b_xx + 2*(|a|^2 + |b|^2)*b
  x: [-27, 27]
  end: 3
  exact: {a: 0.6*sech(x)*exp(I*t), b: 0.8*I*sech(x)*exp(I*t)}
  points: 320
  steps: 14
rod:
  equations: u_t = u_xx
  x: [0, pi]
  end: 0.5
  boundary: {left: {u: 0}, right: {u: 0}}
  exact: {u: exp(-t)*sin(x) + exp(-9*t)*sin(3*x) + exp(-25*t)*sin(5*x)}
  points: 33
  steps: 10
acoustics:
  equations: [p_t + v_x, v_t + p_x]
  x: [0, pi]
  end: 7
  boundary: {left: {v: 0}, right: {v: 0}}
  exact: {p: cos(3*x)*cos(3*t), v: sin(3*x)*sin(3*t)}
  points: 49
  steps: 36
ginzburg-landau:
  equations: A_t = A + (1 + I)*A_xx - (1 + 2*I)*|A|^2*A
  x: [0, 8*pi]
  end: 6
  exact: {A: sqrt(3)/2*exp(I*(x/2 - 7*t/4))}
  points: 36
  steps: 20
