# @package _global_
# The same loss and network, with fewer cells and a quicker optimiser.
defaults:
  - loss_error
  - _self_

hydra:
  sweeper:
    params:
      sampler.space: 24
      sampler.time: 24
      optimizer: soap
      optimizer.lr: 0.005
      steps: 3000
