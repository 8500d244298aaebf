# A round column of water collapses, in metres and seconds.
name: circular_dam_break
law: {name: shallow_water, g: 9.81}
domain: {x: [0, 50], y: [0, 50], t: [0, 0.69]}
initial:
  - {where: "sqrt((x - 25)^2 + (y - 25)^2) < 11", h: 10, u: 0, v: 0}
  - {h: 1, u: 0, v: 0}
boundary: outflow
times: [0.69]
