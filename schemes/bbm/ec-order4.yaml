format_version: 1
name: EC-order4
description: Mass and energy on 10 points, of order 4 in space; not in the paper.
pde: bbm
order: 4
# From `conslaw derive --pde bbm --claws mass,energy --order 4`.
# The equation is plain central differences. The price of so narrow a stencil is the long energy
# characteristic, which a step never evaluates, and a factor 1 + O(dx^4) on the density.
define:
  phi: u*u[0,1]/3 + 2*mu_n(u^2)/3
  F: mu_m(phi[-2,0] - 8*phi[-1,0] + phi)/12 + Dm Dn(u[-2,0] - 14*u[-1,0] + u)/12
  G: u
equations:
- Dm F + Dn G
laws:
  mass:
    characteristic: 1
    density: G
  energy:
    characteristic: mu_m^2(499*phi[-4,0] - 5220*phi[-3,0] + 2565*phi[-2,0] + 59608*phi[-1,0] + 2565*phi
      - 5220*phi[1,0] + 499*phi[2,0])/55296 + Dm Dn mu_m(499*u[-4,0] - 8214*u[-3,0] + 9933*u[-2,0]
      + 106156*u[-1,0] + 9933*u - 8214*u[1,0] + 499*u[2,0])/55296 + 7*dx*Dn(u[-4,0] - 40*u[-3,0] +
      116*u[-1,0] - 116*u[1,0] + 40*u[3,0] - u[4,0])/55296 - dx^4*Dm^2(7*phi[-4,0] - 210*phi[-3,0]
      + 1013*phi[-2,0] + 7644*phi[-1,0] + 1013*phi - 210*phi[1,0] + 7*phi[2,0])/110592 + dx^4*(7*phi[-2,0]
      - 112*phi[-1,0] - 562*phi - 112*phi[1,0] + 7*phi[2,0])/9216 - 7*dx^6*phi/768
    density: u^3/3 - 193*dx^4*u^3/6912 - 7*dx^6*u^3/2304
