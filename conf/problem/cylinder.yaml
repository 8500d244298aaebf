# The steady bow shock ahead of a cylinder. The wall at y = 0 is the plane of symmetry.
name: cylinder
parameters:
  mach: 3
law: {name: euler, gamma: 1.4}
domain: {x: [-3.2, 0], y: [0, 4.6]}
bodies:
  cylinder: {where: "x^2 + y^2 < 1"}
initial: {rho: 1.4, u: mach, v: 0, p: 1}
boundary:
  x_min: {rho: 1.4, u: mach, v: 0, p: 1}
  x_max: outflow
  y_min: wall
  y_max: outflow
