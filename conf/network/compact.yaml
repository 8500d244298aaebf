depth: 8
width: ${by_dim:16,32}
init: steep
ansatz: direct
jump_features: true
skips: true
clamp: true
