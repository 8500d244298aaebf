# Lax's shock tube, with a strong contact.
name: lax
law: {name: euler, gamma: 1.4}
domain: {x: [0, 1], t: [0, 0.14]}
initial:
  - {where: "x < 0.5", rho: 0.445, u: 0.698, p: 3.528}
  - {rho: 0.5, u: 0, p: 0.571}
boundary: outflow
