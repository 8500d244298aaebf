# A sine steepens into a shock, which its mean carries along.
name: sine_family
parameters: {height: {range: [0.5, 1.5]}, mean: {range: [-0.5, 0.5]}}
law: {name: burgers}
domain: {x: [-1, 1], t: [0, 1]}
initial: {u: "mean - height*sin(pi*x)"}
boundary: periodic
