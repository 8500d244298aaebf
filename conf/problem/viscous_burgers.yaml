# The test of Raissi, Perdikaris and Karniadakis (2019): a sine steepens into a thin viscous layer.
name: viscous_burgers
law: {name: burgers}
diffusion: {u: "0.01/pi"}
domain: {x: [-1, 1], t: [0, 0.99]}
initial: {u: "-sin(pi*x)"}
boundary: {u: 0}
