# A dam breaks onto a dry bed (Ritter's solution), in metres and seconds.
name: dam_break_dry
law: {name: shallow_water, g: 9.81}
domain: {x: [0, 10], t: [0, 6]}
initial:
  - {where: "x < 5", h: 0.005, u: 0}
  - {h: 0, u: 0}
boundary: outflow
