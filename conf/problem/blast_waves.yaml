# Woodward and Colella's two blast waves, which reflect from walls and collide.
name: blast_waves
law: {name: euler, gamma: 1.4}
domain: {x: [0, 1], t: [0, 0.038]}
initial:
  - {where: "x < 0.1", rho: 1, u: 0, p: 1000}
  - {where: "x < 0.9", rho: 1, u: 0, p: 0.01}
  - {rho: 1, u: 0, p: 100}
boundary: wall
