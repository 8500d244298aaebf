# Zalesak's disk with its slot, which a rigid rotation takes once round the centre.
name: slotted_disk
law: {name: scalar, flux: ["-2*pi*(y - 0.5)*u", "2*pi*(x - 0.5)*u"]}
domain: {x: [0, 1], y: [0, 1], t: [0, 1]}
initial:
  - {where: "abs(x - 0.5) < 0.025 and y < 0.85", u: 0}
  - {where: "(x - 0.5)^2 + (y - 0.75)^2 < 0.15^2", u: 1}
  - {u: 0}
times: [0, 0.25, 0.6, 1]
