# Cars run into the queue at a red light, and its tail moves back.
name: traffic_red
law: {name: scalar, flux: "u*(1-u)"}
domain: {x: [-1, 1], t: [0, 1]}
initial:
  - {where: "x < 0", u: 0.4}
  - {u: 1}
boundary: outflow
