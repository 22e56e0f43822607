scheme: {file: ../schemes/manakov.yaml}
grid: {x: [0, 2*pi], points: 20}
initial: {a: 0.3 + cos(x)/2, b: sin(x)/2, c: 0.2 + cos(x)/5, d: 0.1 + sin(x)/3}
time: {end: 0.2, dt: 0.025}
output: {every: 0.1}
