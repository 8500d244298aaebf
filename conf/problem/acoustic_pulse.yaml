# Linear acoustics, typed as a system. A short pulse enters, meets a wall, and goes out again.
name: acoustic_pulse
parameters: {density: 1, bulk: 4}
law: {name: system, variables: [p, u], flux: {p: "bulk*u", u: "p/density"}, velocity: [u]}
domain: {x: [0, 1], t: [0, 1.2]}
initial: {p: 0, u: 0}
boundary:
  x_min: {p: "where(40*t < 2*pi, sin(40*t), 0)", u: "where(40*t < 2*pi, 0.5*sin(40*t), 0)"}
  x_max: wall
times: [0, 0.3, 0.55, 0.9, 1.2]
