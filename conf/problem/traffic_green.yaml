# The light turns green, and the queue spreads out.
name: traffic_green
law: {name: scalar, flux: "u*(1-u)"}
domain: {x: [-1, 1], t: [0, 0.8]}
initial:
  - {where: "x < 0", u: 1}
  - {u: 0}
boundary: outflow
