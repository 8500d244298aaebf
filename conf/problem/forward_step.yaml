# A stream at Mach 3 meets a step in a tunnel: the first quarter of Woodward and Colella's run.
name: forward_step
law: {name: euler, gamma: 1.4}
domain: {x: [0, 3], y: [0, 1], t: [0, 1]}
bodies:
  step: {where: "x > 0.6 and y < 0.2"}
initial: {rho: 1.4, u: 3, v: 0, p: 1}
boundary:
  x_min: {rho: 1.4, u: 3, v: 0, p: 1}
  x_max: outflow
  y_min: wall
  y_max: wall
