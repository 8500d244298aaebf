# Shu and Osher's problem: a Mach 3 shock runs into a density wave.
name: shu_osher
law: {name: euler, gamma: 1.4}
domain: {x: [-5, 5], t: [0, 1.8]}
initial:
  - {where: "x < -4", rho: 3.857143, u: 2.629369, p: 10.33333}
  - {rho: "1 + 0.2*sin(5*x)", u: 0, p: 1}
boundary: outflow
