# conslaw derive --pde nls --claws charge,momentum --ansatz configs/ansatz/ablowitz-ladik.yaml
description: one-step discretizations of the Ablowitz-Ladik model (Frasca-Caccia and Hydon, section 4.1)
parameters: [lambda, theta, phi]
define:
  square(a, weight): weight*(a^2 + a[0,1]^2) + (1 - 2*weight)*a*a[0,1]
  neighbours(b): phi*(b[1,1] + b[-1,0]) + (1/2 - phi)*(b[-1,1] + b[1,0])
  A(a, b): Dn a + Dm^2 mu_n b[-1,0] + (square(a, lambda) + square(b, theta))*neighbours(b)
equations:
  - A(u, v)
  - A(-v, u)
# No characteristic is given, so each is the most general one on the stencil. Two of them are
# allowed to tend to the PDE's only as a ratio of the steps goes to 0.
vanishing:
  momentum: dt/dx
  energy: dx/dt
