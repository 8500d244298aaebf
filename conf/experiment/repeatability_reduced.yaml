# @package _global_
# The same, on a short run of the fast recipe.
defaults:
  - repeatability
  - _self_

hydra:
  sweeper:
    params:
      recipe: fast
      steps: 500
