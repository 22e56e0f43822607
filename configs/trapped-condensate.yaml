# A displaced condensate swings at the trap's frequency, whatever its interactions.
# Source: the Gross-Pitaevskii equation, and W. Kohn's theorem (Phys. Rev. 123, 1961).
pde: {name: gross-pitaevskii, constants: {beta: 5}}
grid: {x: [-12, 12], points: 384}
time: {end: 8*pi, steps: 1000}
initial: {name: gaussian, d: 2}
output: {monitors: {centre: integral(x*abs(psi)^2)}}
