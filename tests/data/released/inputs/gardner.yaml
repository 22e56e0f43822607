name: gardner
description: The Gardner equation.
fields: [u]
constants: {k: 2}
equations:
  - u_t + 6*u*u_x + k*u^2*u_x + u_xxx
waves:
  ripple:
    description: One period of a cosine.
    parameters: {height: 0.1}
    initial: {u: height*cos(x/2)}
