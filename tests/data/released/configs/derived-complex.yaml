pde:
  equations: I*psi_t + psi_xx + |psi|^2*psi = lambda*|psi|^4*psi
  constants: {lambda: 0.1}
scheme: {derive: [mass]}
grid: {x: [0, 2*pi], points: 24}
initial: {psi: 0.5*exp(I*x) + 0.2}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
