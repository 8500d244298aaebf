# Burgers' equation with so much diffusion that it is nearly the heat equation.
name: heat_dominated
law: {name: burgers}
diffusion: {u: 1}
domain: {x: [0, 1], t: [0, 0.1]}
initial: {u: "2*pi*sin(pi*x)/(2 + cos(pi*x))"}
boundary: {u: 0}
