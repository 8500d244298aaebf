# A Mach 2 shock hits a wall at t = 0.21 and comes back.
name: wall_reflection
law: {name: euler, gamma: 1.4}
domain: {x: [0, 1], t: [0, 0.5]}
initial:
  - {where: "x < 0.5", rho: 2.666667, u: 1.479020, p: 4.5}
  - {rho: 1, u: 0, p: 1}
boundary: {x_min: outflow, x_max: wall}
