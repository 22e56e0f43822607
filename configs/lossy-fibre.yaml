# A pulse of three solitons narrows and splits in a fibre with loss, in an optician's variables.
# Source: the pulse equation of G. P. Agrawal, Nonlinear Fiber Optics, in soliton units.
pde:
  equations: A_z = -alpha/2*A + I/2*A_TT + I*|A|^2*A
  constants: {alpha: 0.1}
  variables: {time: z, space: T}
grid: {x: [-20, 20], points: 1024}
time: {end: 3, tolerance: 1e-7}
initial: {A: 3*sech(T)}
output: {monitors: {power: integral(abs(A)^2)}}
