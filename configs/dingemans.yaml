# Regular waves cross a submerged bar in a flume, and shed their higher harmonics.
# Source: M. W. Dingemans' experiment (1994), with the BBM-BBM system of arXiv 2402.16669.
pde:
  equations:
    - eta_t + ((D + eta)*v)_x = (D^2*eta_xt)_x/6
    - v_t + g*eta_x + v*v_x = (D^2*v_t)_xx/6
  constants: {g: 9.81, k: 0.8406220896}
  coefficients: {D: "0.8 - 0.6*max(0, min(1, min((x - 11.01)/12.03, (33.07 - x)/6.03)))"}
scheme: {derive: [energy], order: 4}
grid: {x: [-138, 46], dx: 0.02}
time: {end: 57, dt: 0.1}
initial:
  eta: 0.02*cos(k*x)*(-34.5*pi < k*x < -4.5*pi)
  v: 0.02*cos(k*x)*(-34.5*pi < k*x < -4.5*pi)*sqrt(g*tanh(0.8*k)/k)/0.8
output: {probes: [3.04, 9.44, 20.04, 26.04, 30.44, 37.04]}
