# @package _global_
# A short budget.
defaults:
  - gallery
  - _self_

hydra:
  sweeper:
    params:
      steps: 1000
