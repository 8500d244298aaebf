# Kynch's sedimentation between a floor and a lid: u is the share of solids, and x is the height.
name: settling
law: {name: scalar, flux: "-u*(1 - u)^5"}
domain: {x: [0, 1], t: [0, 0.7]}
initial: {u: 0.1}
boundary: wall
