scheme: ../schemes/waves.yaml
grid: {x: [0, 2*pi], points: 24}
time: {end: 0.2, dt: 0.025}
initial: {u: sin(x), v: 0.5}
