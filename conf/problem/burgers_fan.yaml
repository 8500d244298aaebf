# A transonic fan. A jump would conserve as well, so only entropy decides.
name: burgers_fan
law: {name: burgers}
domain: {x: [-1, 1], t: [0, 0.7]}
initial:
  - {where: "x < 0", u: -0.5}
  - {u: 1}
boundary: outflow
