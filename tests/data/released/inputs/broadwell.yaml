equations:
  - u_t + u_x = w^2 - u*v
  - v_t - v_x = w^2 - u*v
  - w_t = u*v - w^2
