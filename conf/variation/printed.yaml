# The total variation itself, as the paper prints it.
_target_: wepinns.losses.variation.CloudVariation
times: 8
points: 256
growth: false
