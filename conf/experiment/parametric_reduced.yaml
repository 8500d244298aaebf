# @package _global_
# The same grid on one partition, with fewer cells and a quicker optimiser.
defaults:
  - parametric
  - _self_

hydra:
  sweeper:
    params:
      sampler: cartesian
      sampler.space: 15
      sampler.time: 10
      optimizer: soap
      optimizer.lr: 0.005
      steps: 250
