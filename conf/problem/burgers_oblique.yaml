# A plane shock that lines up with neither axis. The two inflow sides carry the same shock.
name: burgers_oblique
law: {name: burgers}
domain: {x: [-1, 1], y: [-1, 1], t: [0, 1]}
initial:
  - {where: "x + 0.5*y < -0.4", u: 1}
  - {u: 0}
boundary:
  x_min: {u: "x + 0.5*y < -0.4 + 0.75*t"}
  y_min: {u: "x + 0.5*y < -0.4 + 0.75*t"}
  x_max: outflow
  y_max: outflow
times: [1]
