# @package _global_
# Quadrature against depth and width.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: burgers_sine
      recipe: paper
      sampler: cartesian,random
      quad: 3,5,7,9,11
      network.depth: 4,8,16
      network.width: 16,32,64
      report: false
