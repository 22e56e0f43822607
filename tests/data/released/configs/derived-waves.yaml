pde: {fields: [u, v], equations: [u_t + v_x, v_t + u_x]}
scheme: {derive: [momentum_1, order2_degree1_1]}
grid: {x: [0, 2*pi], points: 24}
exact: {u: 0.2 + sin(x - t), v: 0.1 + sin(x - t)}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
