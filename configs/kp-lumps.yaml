# A row of lumps travels unchanged under the Kadomtsev-Petviashvili equation for thin films.
# Source: Zaitsev's exact solution of KP-I, which is periodic in y.
pde:
  equations: (u_t + u*u_x + u_xxx)_x = u_yy
  constants: {a: 0.5, b: 0.6, d: sqrt(3)*0.5^2/0.8, c: (3/0.64 + 1)*0.5^2}
scheme: {order: spectral}
grid: {x: [-36, 44], y: [0, 4*pi*0.8/(sqrt(3)*0.5^2)], points: [256, 64]}
time: {end: 4, dt: 0.125}
output: {every: 1}
exact:
  u: 12*a^2*(1 - b*cosh(a*(x - c*t))*cos(d*y))/(cosh(a*(x - c*t)) - b*cos(d*y))^2
