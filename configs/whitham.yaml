# A solitary wave with the full dispersion of water waves. It has no formula, so it is computed.
# Source: G. B. Whitham (Proc. R. Soc. A 299, 1967), in units of the depth.
pde:
  equations: eta_t + K(eta_x) + 3/2*eta*eta_x = 0
  operators: {K: {symbol: sqrt(tanh(k)/k)}}
grid: {x: [-30, 30], points: 768}
time: {end: 25, dt: 0.1}
initial: {name: travelling_wave, speed: 1.15, position: -15}
