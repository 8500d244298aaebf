# Traffic on a road whose speed limit doubles at x = 0.
name: speed_limit
law: {name: scalar, flux: "where(x < 0, 1, 2)*u*(1 - u)"}
domain: {x: [-1, 1], t: [0, 0.9]}
initial:
  - {where: "x < 0", u: 0.7}
  - {u: 0.6}
boundary: outflow
