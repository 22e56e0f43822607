# A driven, damped ring cavity settles on a bright soliton above a steady background.
# Source: L. Lugiato and R. Lefever, Phys. Rev. Lett. 58 (1987).
pde:
  equations: psi_t = -(1 + I*Delta)*psi + I*psi_xx + I*|psi|^2*psi + F
  constants: {Delta: 4, F: 2}
grid: {x: [-20, 20], points: 512}
time: {end: 40, dt: 0.05}
initial: {psi: -0.5*I + sqrt(8)*sech(2*x)*exp(0.4*I)}
