# Water displaces oil: a fan attached to a shock.
name: bl_compound
law: {name: buckley_leverett, a: 0.25}
domain: {x: [-1, 1], t: [0, 0.7]}
initial:
  - {where: "x <= -0.5", u: 1}
  - {u: 0}
boundary: outflow
