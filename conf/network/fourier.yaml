# Random Fourier features before a tanh perceptron (Tancik et al., 2020).
defaults:
  - compact
  - _self_

body:
  _target_: wepinns.networks.bodies.Fourier
  depth: ${network.depth}
  width: ${network.width}
  frequency: 2.0  # the spread of the phases, in radians
  modes: null  # null: the width or the number of inputs, whichever is more
