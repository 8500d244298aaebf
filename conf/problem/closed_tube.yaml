# Sod's tube with both ends shut, so that its waves reflect and cross.
name: closed_tube
law: {name: euler, gamma: 1.4}
domain: {x: [0, 1], t: [0, 1]}
initial:
  - {where: "x < 0.5", rho: 1, u: 0, p: 1}
  - {rho: 0.125, u: 0, p: 0.1}
boundary: wall
