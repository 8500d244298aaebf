# Toro's test 2: two fans that leave a near vacuum.
name: toro_rarefactions
law: {name: euler, gamma: 1.4}
domain: {x: [0, 1], t: [0, 0.15]}
initial:
  - {where: "x < 0.5", rho: 1, u: -2, p: 0.4}
  - {rho: 1, u: 2, p: 0.4}
boundary: outflow
