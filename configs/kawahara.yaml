# An equation of your own: its laws are found, and a scheme is derived and proved.
# Source: the exact solitary wave of T. Kawahara's equation (J. Phys. Soc. Japan 33, 1972).
pde:
  equations: u_t + u*u_x + u_xxx = delta*u_xxxxx
  constants: {delta: 1}
scheme: {derive: [mass, energy]}
grid: {x: [-50, 50], dx: 0.25}
time: {end: 5, dt: 0.05}
exact: {u: 105/169*sech((x - 36/169*t)/(2*sqrt(13)))^4}
