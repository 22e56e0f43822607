# A solitary wave climbs onto a shelf, grows, splits in two, and leaves through a sponge.
# Source: the fission that O. Madsen and C. Mei found (1969), with the system of arXiv 2402.16669.
pde:
  equations:
    - eta_t + ((D + eta)*v)_x = (D^2*eta_xt)_x/6
    - v_t + eta_x + v*v_x = (D^2*v_t)_xx/6
  coefficients: {D: 0.75 - 0.25*tanh(x/5)}
grid: {x: [-60, 100], dx: 0.1, boundary: {left: reflecting, right: {sponge: 20}}}
time: {end: 180, dt: 0.2}
initial: {name: travelling_wave, speed: 1.05, position: -30}
output: {probes: [60]}
