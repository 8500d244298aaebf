# Water at 10,000 bar meets water at 1 bar. It is a stiffened gas, typed in primitive variables.
name: water_tube
parameters: {gamma: 4.4, p_inf: 6.0e8}
define:
  energy: "(p + gamma*p_inf)/(gamma - 1) + rho*u^2/2"
law:
  name: system
  variables: [rho, u, p]
  positive: [rho]
  velocity: [u]
  conserved: {mass: rho, momentum: "rho*u", total: energy}
  flux: {mass: momentum, momentum: "rho*u^2 + p", total: "(energy + p)*u"}
domain: {x: [0, 1], t: [0, 1.0e-4]}
initial:
  - {where: "x < 0.5", rho: 1000, u: 0, p: 1.0e9}
  - {rho: 1000, u: 0, p: 1.0e5}
boundary: outflow
