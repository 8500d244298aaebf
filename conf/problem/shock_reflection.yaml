# A steady shock enters a stream at Mach 2.9 from above, at 29 degrees, and rebounds from a wall.
name: shock_reflection
law: {name: euler, gamma: 1.4}
domain: {x: [0, 4], y: [0, 1]}
initial: {rho: 1, u: 2.9, v: 0, p: 0.714286}
boundary:
  x_min: {rho: 1, u: 2.9, v: 0, p: 0.714286}
  x_max: outflow
  y_min: wall
  y_max: {rho: 1.69997, u: 2.61934, v: -0.50632, p: 1.52819}
