# LeBlanc's tube: a gas expands into a near vacuum, across nine decades of pressure.
name: leblanc
law: {name: euler, gamma: "5/3"}
domain: {x: [0, 9], t: [0, 6]}
initial:
  - {where: "x < 3", rho: 1, u: 0, p: "2/3*1e-1"}
  - {rho: 1.0e-3, u: 0, p: "2/3*1e-10"}
boundary: outflow
