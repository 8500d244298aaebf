# Sod's shock tube: a fan, a contact and a shock.
name: sod
law: {name: euler, gamma: 1.4}
domain: {x: [-1, 1], t: [0, 0.4]}
initial:
  - {where: "x <= 0", rho: 1, u: 0, p: 1}
  - {rho: 0.125, u: 0, p: 0.1}
boundary: outflow
