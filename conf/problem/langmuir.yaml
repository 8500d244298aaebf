# Chromatography with Langmuir's isotherm: an injected band gets a sharp front and a long tail.
name: langmuir
parameters: {capacity: 3}
law:
  name: system
  variables: [c]
  conserved: {total: "c + capacity*c/(1 + c)"}
  flux: {total: c}
domain: {x: [0, 1], t: [0, 2.4]}
initial: {c: 0}
boundary: {x_min: {c: "where(t < 0.4, 1, 0)"}, x_max: outflow}
