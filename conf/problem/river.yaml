# A flood enters a rough, sloping channel. The side gives the discharge, and not the depth.
name: river
law: {name: shallow_water, g: 9.81, bed: "-0.001*x", manning: 0.03}
domain: {x: [0, 1], t: [0, 1]}
initial: {h: 1, u: 0.4183}
boundary: {x_min: {hu: "1 + sin(pi*t)"}, x_max: outflow}
