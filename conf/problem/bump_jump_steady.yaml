# A steady stream turns critical on the crest of a bump, and jumps back behind it.
name: bump_jump_steady
law: {name: shallow_water, g: 9.81, bed: "max(0, 0.2 - 0.05*(x - 10)^2)"}
domain: {x: [0, 25]}
initial: {h: "0.33 - max(0, 0.2 - 0.05*(x - 10)^2)", u: 0}
boundary: {x_min: {hu: 0.18}, x_max: {h: 0.33}}
