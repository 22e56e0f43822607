# A fully nonlinear solitary wave, half as high as the water is deep.
# Source: the exact wave of F. Serre's equations (1953), also due to A. Green and P. Naghdi (1976).
pde: serre-green-naghdi
grid: {x: [-40, 40], points: 512}
time: {end: 8, dt: 0.05}
initial: {name: solitary_wave, height: 0.5, d: -15}
