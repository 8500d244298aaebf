# One shock, moving right at speed 1/2.
name: burgers_shock
law: {name: burgers}
domain: {x: [-1, 1], t: [0, 1]}
initial:
  - {where: "x <= -0.25", u: 1}
  - {u: 0}
boundary: outflow
