# @package _global_
# The same, on the fast recipe's network and optimiser.
defaults:
  - comparison
  - _self_

hydra:
  sweeper:
    params:
      recipe: fast
      windows: 1
      steps: 1000
