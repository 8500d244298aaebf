# @package _global_
# The error against the paper's loss, on its two partitions.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: burgers_sine
      recipe: paper
      sampler: cartesian,random
      steps: 130000
      report: false
