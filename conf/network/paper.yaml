body: null
depth: 8
width: ${by_dim:${by_law:32,40},64}
init: pytorch
ansatz: linear
jump_features: false
skips: false
clamp: false
