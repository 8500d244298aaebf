# A square wave carried once round a periodic domain. Nothing steepens its edges.
name: square_wave
law: {name: scalar, flux: "u"}
domain: {x: [0, 1], t: [0, 1]}
initial:
  - {where: "0.25 < x < 0.75", u: 1}
  - {u: 0}
boundary: periodic
