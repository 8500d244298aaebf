# A chromatography column. The fluid carries c, and the solid quickly takes some of it up as q.
name: column
parameters: {ratio: 1.5, k: 50}
law: {name: system, variables: [c, q], flux: {c: "c", q: 0}, positive: [c, q]}
diffusion: {c: 0.001}
source: {c: "-ratio*k*(2*c/(1 + c) - q)", q: "k*(2*c/(1 + c) - q)"}
domain: {x: [0, 1], t: [0, 3]}
initial: {c: 0, q: 0}
boundary: {x_min: {c: 1}, x_max: outflow}
