pde: bbm
scheme: EC10
grid: {x: [0.1, 0.9], points: 25, boundary: {left: {u_x: 0}, right: {u_x: 0}}}
initial:
  u: >-
    (sin(x) + cos(x) + tan(x) + sec(x) + csc(1 + x) + cot(1 + x)
    + sinh(x) + cosh(x) + tanh(x) + sech(x) + csch(1 + x) + coth(1 + x)
    + asin(x) + 2*acos(x) + atan(x) + asinh(x) + acosh(2 + x) + atanh(x) + arcsin(x/2) + atan2(x, 2)
    + sqrt(x) + exp(x) + log(1 + x) + ln(2 + x) + log10(1 + x) + x**2 + e^x + pi
    + abs(x - 1) + sign(x) + floor(x + 2) + ceil(x) + heaviside(x) + step(x - x)
    + min(x, 2) + max(x, -1) + mod(x + 7, 3) + where(x >= 0, x, 5) + (0 < x <= 1) + (x > 2)
    + re(I*i*x) + im(conj(2j*x)) + arg(1 + 2i*x)
    + erf(x) + 2*erfc(x) + ellipk(1/2) + sn(x, 1/2) + cn(x, 1/2) + dn(x, 1/2))/50
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
