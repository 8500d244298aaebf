depth: 8
width: ${by_dim:16,32}
init: steep
ansatz: ${by_dim:direct,${by_law:direct,fading}}
jump_features: true
skips: true
clamp: true
