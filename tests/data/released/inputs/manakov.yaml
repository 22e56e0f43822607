fields: [a, b, c, d]
equations:
  - a_t + b_xx + (a^2 + b^2 + c^2 + d^2)*b
  - b_t - a_xx - (a^2 + b^2 + c^2 + d^2)*a
  - c_t + d_xx + (a^2 + b^2 + c^2 + d^2)*d
  - d_t - c_xx - (a^2 + b^2 + c^2 + d^2)*c
