# A dam breaks onto a wet bed (Stoker's solution), in metres and seconds.
name: dam_break
law: {name: shallow_water, g: 9.81}
domain: {x: [0, 10], t: [0, 6]}
initial:
  - {where: "x < 5", h: 0.005, u: 0}
  - {h: 0.001, u: 0}
boundary: outflow
