# A ramp of 10 degrees turns a steady stream at Mach 2 through a straight oblique shock.
name: wedge
law: {name: euler, gamma: 1.4}
domain: {x: [0, 1.5], y: [0, 1]}
bodies:
  ramp: {polygon: [[0.5, 0], [1.5, 0], [1.5, "tan(10*pi/180)"]]}
initial: {rho: 1.4, u: 2, v: 0, p: 1}
boundary:
  x_min: {rho: 1.4, u: 2, v: 0, p: 1}
  x_max: outflow
  y_min: wall
  y_max: outflow
