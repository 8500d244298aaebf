# @package _global_
# Those that the paper does not have. In 2D they get a quarter of the default steps.
defaults:
  - dimensions
  - _self_

steps: ${by_dim:6000,4000,2000}
hydra:
  sweeper:
    params:
      problem: lax_liu_12,circular_dam_break,burgers_oblique,burgers_oblique_3d,euler_spherical
