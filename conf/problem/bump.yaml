# A level stream meets the bed b = 0.2 exp(-(x - 10)^2 / 2), whose slope is the source -g h b'.
name: bump
law: {name: shallow_water, g: 9.81}
domain: {x: [0, 25], t: [0, 3]}
initial: {h: "0.66 - 0.2*exp(-(x - 10)^2 / 2)", u: "1.53 / (0.66 - 0.2*exp(-(x - 10)^2 / 2))"}
source: {h: 0, hu: "g*h * 0.2*(x - 10)*exp(-(x - 10)^2 / 2)"}
boundary: outflow
