# The CADAM experiment: a reservoir empties over dry ground and a triangular sill, into a pool.
name: flume
law: {name: shallow_water, g: 9.812, bed: "max(0, 0.4 - 0.4*abs(x - 28.5)/3)", manning: 0.0125}
domain: {x: [0, 38], t: [0, 40]}
initial:
  - {where: "x < 15.5", h: 0.75, u: 0}
  - {where: "x < 28.5", h: 0, u: 0}
  - {h: "max(0, 0.15 - max(0, 0.4*(31.5 - x)/3))", u: 0}
boundary: wall
times: [0, 3.5, 10, 40]
