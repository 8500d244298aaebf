# @package _global_
# A short budget.
defaults:
  - families
  - _self_

hydra:
  sweeper:
    params:
      steps: 400
