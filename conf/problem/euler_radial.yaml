# A circular blast.
name: euler_radial
law: {name: euler, gamma: 1.4}
domain: {x: [-1, 1], y: [-1, 1], t: [0, 0.3]}
initial:
  - {where: "sqrt(x^2 + y^2) < 0.13", rho: 2, u: 0, v: 0, p: 15}
  - {rho: 1, u: 0, v: 0, p: 1}
boundary: outflow
times: [0.3]
