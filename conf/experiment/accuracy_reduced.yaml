# @package _global_
# One seed, and a quarter of the steps.
defaults:
  - accuracy
  - _self_

hydra:
  sweeper:
    params:
      seed: 0
      steps: 1500
