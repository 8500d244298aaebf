# A perceptron of sines (Sitzmann et al., 2020).
defaults:
  - compact
  - _self_

body:
  _target_: wepinns.networks.bodies.Siren
  depth: ${network.depth}
  width: ${network.width}
  frequency: 3.0  # the spread of the first layer's phases, in radians
