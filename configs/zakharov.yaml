# A packet of Langmuir waves travels in the hollow that it digs in a plasma.
# Source: the exact soliton of V. E. Zakharov's equations (Sov. Phys. JETP 35, 1972).
pde:
  equations:
    - I*E_t + E_xx = n*E
    - n_tt - n_xx = (|E|^2)_xx
grid: {x: [-30, 30], dx: 0.1}
time: {end: 20, dt: 0.1}
exact:
  E: sqrt(3/2)*sech(x + 5 - t/2)*exp(I*(x/4 + 15/16*t))
  n: -2*sech(x + 5 - t/2)^2
