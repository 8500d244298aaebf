# A hump of water that sloshes in a tank, and steepens into bores.
name: slosh
law: {name: shallow_water, g: 9.81}
domain: {x: [0, 10], t: [0, 8]}
initial: {h: "1 + 0.4*exp(-(x - 3)^2)", u: 0}
boundary: wall
