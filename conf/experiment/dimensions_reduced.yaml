# @package _global_
# Those that the paper does not have, on a short budget.
defaults:
  - dimensions
  - _self_

steps: 1000
hydra:
  sweeper:
    params:
      problem: lax_liu_12,circular_dam_break,burgers_oblique,burgers_oblique_3d,euler_spherical
