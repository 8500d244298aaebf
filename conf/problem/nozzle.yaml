# Gas settles in a nozzle of area 1 + 2.2 (x - 1.5)^2, with a shock standing behind the throat.
name: nozzle
law: {name: euler, gamma: 1.4}
domain: {x: [0, 3], t: [0, 40]}
initial: {rho: "1 - 0.08*x", u: 0.1, p: "1 - 0.1072*x"}
source:
  rho: "-4.4*(x - 1.5)/(1 + 2.2*(x - 1.5)^2) * rho*u"
  rho_u: "-4.4*(x - 1.5)/(1 + 2.2*(x - 1.5)^2) * rho*u^2"
  E: "-4.4*(x - 1.5)/(1 + 2.2*(x - 1.5)^2) * u*(E + p)"
boundary: {x_min: {rho: 1, p: 1}, x_max: {p: 0.6784}}
