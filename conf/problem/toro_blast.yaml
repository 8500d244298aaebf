# Toro's test 3: a pressure ratio of 100,000 and a thin dense shell.
name: toro_blast
law: {name: euler, gamma: 1.4}
domain: {x: [0, 1], t: [0, 0.012]}
initial:
  - {where: "x < 0.5", rho: 1, u: 0, p: 1000}
  - {rho: 1, u: 0, p: 0.01}
boundary: outflow
