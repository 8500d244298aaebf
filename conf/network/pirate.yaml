# Gated residual blocks that start as the identity (Wang, Li, Chen and Perdikaris, 2024).
defaults:
  - compact
  - _self_

body:
  _target_: wepinns.networks.bodies.PirateNet
  depth: ${network.depth}  # three layers make a block
  width: ${network.width}
  frequency: 2.0  # the spread of the phases, in radians
  modes: null  # null: the width or the number of inputs, whichever is more
