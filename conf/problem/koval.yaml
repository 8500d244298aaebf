# A solvent fingers through oil, by Koval's model with the factor 5. The flux divides by 0 at u = 0.
name: koval
law: {name: scalar, flux: "1/(1 + (1 - u)/(5*u))"}
domain: {x: [0, 1], t: [0, 6]}
initial: {u: 0}
boundary: {x_min: {u: 1}, x_max: outflow}
times: [0, 0.2, 1, 5, 6]
