# Traffic at a light that is red for 40% of each cycle.
name: signal
law: {name: scalar, flux: "u*(1-u)"}
domain: {x: [0, 1], t: [0, 4]}
initial: {u: 0.3}
boundary: {x_min: {u: 0.3}, x_max: {u: "where(t % 1 < 0.4, 1, 0)"}}
