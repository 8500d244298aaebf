# Sod's tube in SI units. The waves go as far, for its length, as in sod.
name: sod_si
law: {name: euler, gamma: 1.4}
domain: {x: [0, 10], t: [0, 0.0063246]}
initial:
  - {where: "x <= 5", rho: 1, u: 0, p: 1.0e5}
  - {rho: 0.125, u: 0, p: 1.0e4}
boundary: outflow
