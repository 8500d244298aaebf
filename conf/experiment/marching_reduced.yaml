# @package _global_
# Two problems and one seed.
defaults:
  - marching
  - _self_

hydra:
  sweeper:
    params:
      problem: burgers_modes,blast_waves
      seed: 0
