# A 50 fs pulse in 15 cm of photonic crystal fibre splits into solitons, and spans an octave.
# Source: J. M. Dudley, G. Genty and S. Coen (Rev. Mod. Phys. 78, 2006). Units: ps, m and W.
pde:
  variables: {time: z, space: T}
  equations: >-
    A_z = I*B(A) + I*gamma*A*((1 - fR)*|A|^2 + fR*R(|A|^2))
    - gamma*shock*(A*((1 - fR)*|A|^2 + fR*R(|A|^2)))_T
  constants: {gamma: 0.11, shock: 0.00056, fR: 0.18, t1: 0.0122, t2: 0.032}
  operators:
    R: {kernel: "(T > 0)*(t1^2 + t2^2)/(t1*t2^2)*exp(-T/t2)*sin(T/t1)"} # the Raman response
    B: # the dispersion at 835 nm; the frequency's offset is -k
      symbol: >-
        -11.830e-3*k^2/2 - 8.1038e-5*k^3/6 - 9.5205e-8*k^4/24 - 2.0737e-10*k^5/120
        - 5.3943e-13*k^6/720 - 1.3486e-15*k^7/5040 - 2.5495e-18*k^8/40320
        - 3.0524e-21*k^9/362880 - 1.7140e-24*k^10/3628800
grid: {x: [-2, 6], points: 8192}
time: {end: 0.15, tolerance: 1e-3}
initial: {A: 100*sech(T/0.0284)}
estimate: false
output: {monitors: {delay: integral(T*abs(A)^2)/integral(abs(A)^2)}}
