# A Riemann problem above 1D: constant states between plane jumps that meet in one point. Its waves
# only grow, so one window serves, and what is learnt at one time holds at the others.
defaults:
  - auto
  - _self_

name: self_similar
fills:
  windows: 1
  recipe:
    refinements: 2
    tvd: ${by_dim:0.02,0.0,0.01}  # A slip line breaks the one-sided bound.
  penalty:
    noise: 0.05
  network:
    width: 16
    carried: false
    coordinates: 0.05  # So training leans on the jumps' inputs, which are functions of x/t.
  sampler:
    size: 0.3  # Small patches resolve slip lines.
    ramp: 0.1
