equations: [u_t + v_x, v_t + u_x]
