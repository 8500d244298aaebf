# A bell and a box go round a ring over four times.
name: carried_shapes
law: {name: scalar, flux: "2*u"}
domain: {x: [-1, 1], t: [0, 4.3]}
initial: {u: "exp(-60*(x + 0.5)^2) + where(0.1 < x < 0.5, 1, 0)"}
boundary: periodic
