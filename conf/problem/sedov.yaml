# Sedov's blast, from a small hot ball whose energy carries the shock to a radius of 1 at t = 1.
name: sedov
law: {name: euler, gamma: 1.4}
symmetry: spherical
domain: {x: [0, 1.2], t: [0, 1]}
initial:
  - {where: "x < 0.05", rho: 1, u: 0, p: 650.17}
  - {rho: 1, u: 0, p: 1.0e-5}
boundary: {x_min: wall, x_max: outflow}
