# Sod's two states, inside and outside a sphere.
name: euler_spherical
law: {name: euler, gamma: 1.4}
domain: {x: [-1, 1], y: [-1, 1], z: [-1, 1], t: [0, 0.25]}
initial:
  - {where: "sqrt(x^2 + y^2 + z^2) < 0.4", rho: 1, u: 0, v: 0, w: 0, p: 1}
  - {rho: 0.125, u: 0, v: 0, w: 0, p: 0.1}
boundary: outflow
times: [0.25]
