# Three sine waves that steepen into shocks, which then merge.
name: burgers_modes
law: {name: burgers}
domain: {x: [0, 1], t: [0, 2]}
initial: {u: "0.3 + 0.5*sin(2*pi*x + 1) + 0.4*sin(6*pi*x) + 0.3*cos(10*pi*x)"}
boundary: periodic
