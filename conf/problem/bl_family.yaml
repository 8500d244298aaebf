# Water displaces oil, for any ratio of their mobilities.
name: bl_family
parameters: {a: {range: [0.1, 2]}}
law: {name: buckley_leverett, a: a}
domain: {x: [-1, 1], t: [0, 0.5]}
initial:
  - {where: "x <= -0.5", u: 1}
  - {u: 0}
