# A soliton of the Schrödinger equation with a fractional Laplacian. Its tails fall as a power.
# Source: the fractional equation of N. Laskin (Phys. Rev. E 66, 2002), with a cubic term.
pde:
  equations: I*psi_t = L(psi)/2 - |psi|^2*psi
  constants: {alpha: 1.5}
  operators: {L: {symbol: abs(k)^alpha}}
grid: {x: [-20, 20], points: 512}
time: {end: 20, dt: 0.05}
initial: {name: travelling_wave, speed: 0.5, frequency: 0.5, position: -5}
