# @package _global_
# One seed, and a short budget.
defaults:
  - networks
  - _self_

hydra:
  sweeper:
    params:
      seed: 0
      steps: 300
