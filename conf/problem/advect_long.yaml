# A sine wave, carried almost five times round a ring.
name: advect_long
law: {name: scalar, flux: "30*u"}
domain: {x: [0, 6.283185307179586], t: [0, 1]}
initial: {u: "sin(x)"}
boundary: periodic
