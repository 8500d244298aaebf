# A shock tube in special relativity, with the speed of light as the unit and γ = 5/3.
name: relativistic_tube
define:
  lorentz: "1/sqrt(1 - u^2)"
  inertia: "(rho + 2.5*p)*lorentz^2"
law:
  name: system
  variables: [rho, u, p]
  positive: [rho, p]
  bounds: {u: [-1, 1]}
  conserved: {mass: "rho*lorentz", momentum: "inertia*u", energy: "inertia - p"}
  flux: {mass: "mass*u", momentum: "momentum*u + p", energy: momentum}
domain: {x: [0, 1], t: [0, 0.4]}
initial:
  - {where: "x < 0.5", rho: 10, u: 0, p: 13.3333}
  - {rho: 1, u: 0, p: 1.0e-6}
boundary: outflow
