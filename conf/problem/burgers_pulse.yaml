# A fan that catches up with a shock at the final time.
name: burgers_pulse
law: {name: burgers}
domain: {x: [-1, 1], t: [0, 1]}
initial:
  - {where: "-0.5 < x <= 0", u: 1}
  - {u: 0}
boundary: outflow
