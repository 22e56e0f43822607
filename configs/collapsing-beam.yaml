# A beam with twice the critical power focuses itself, until the run stops at five times its height.
# Source: the variance law of S. Vlasov, V. Petrishchev and V. Talanov (1971), here 2 - 32 z^2.
pde:
  equations: I*A_z + A_rr + A_r/r + |A|^2*A = 0
  variables: {space: r, time: z}
grid: {x: [0, 6], dx: 0.01, boundary: {left: axis, right: {A: 0}}}
time: {end: 0.2, tolerance: 1e-8}
initial: {A: 4*exp(-r^2)}
output:
  monitors:
    variance: integral(r^3*abs(A)^2)
    height: {formula: maximum(abs(A)), stop_above: 20}
