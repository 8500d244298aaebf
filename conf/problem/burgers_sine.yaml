# Smooth data that steepen into a standing shock at t = 1/pi.
name: burgers_sine
law: {name: burgers}
domain: {x: [-1, 1], t: [0, 1]}
initial: {u: "-sin(pi*x)"}
boundary: periodic
