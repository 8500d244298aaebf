# @package _global_
# The same, on the fast recipe's network and optimiser.
defaults:
  - comparison
  - _self_

hydra:
  sweeper:
    params:
      recipe: fast
      strategy: one_window
      steps: 1000
