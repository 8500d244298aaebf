# Two shocks and two slip lines: configuration 12 of Lax and Liu.
name: lax_liu_12
law: {name: euler, gamma: 1.4}
domain: {x: [0, 1], y: [0, 1], t: [0, 0.25]}
initial:
  - {where: "x > 0.5 and y > 0.5", rho: 0.5313, u: 0, v: 0, p: 0.4}
  - {where: "y > 0.5", rho: 1, u: 0.7276, v: 0, p: 1}
  - {where: "x > 0.5", rho: 1, u: 0, v: 0.7276, p: 1}
  - {rho: 0.8, u: 0, v: 0, p: 1}
boundary: outflow
times: [0.25]
