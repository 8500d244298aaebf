# A slug of water, with a compound wave at each edge.
name: bl_pulse
law: {name: buckley_leverett, a: 0.25}
domain: {x: [-1, 1], t: [0, 0.2]}
initial:
  - {where: "-0.5 < x <= 0", u: 1}
  - {u: 0}
boundary: outflow
