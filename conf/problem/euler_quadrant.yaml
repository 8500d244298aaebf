# Four slip lines wind into a spiral: configuration 6 of Lax and Liu.
name: euler_quadrant
law: {name: euler, gamma: 1.4}
domain: {x: [-1, 1], y: [-1, 1], t: [0, 0.5]}
initial:
  - {where: "x <= 0 and y > 0", rho: 2, u: 0.75, v: 0.5, p: 1}
  - {where: "x > 0 and y > 0", rho: 1, u: 0.75, v: -0.5, p: 1}
  - {where: "x <= 0", rho: 1, u: -0.75, v: 0.5, p: 1}
  - {rho: 3, u: -0.75, v: -0.5, p: 1}
boundary: outflow
times: [0.5]
