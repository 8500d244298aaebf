# @package _global_
# A quarter of the steps.
defaults:
  - gallery
  - _self_

hydra:
  sweeper:
    params:
      steps: 1500
