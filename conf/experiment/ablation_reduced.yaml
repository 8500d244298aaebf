# @package _global_
# Two cases, one seed and a short budget.
defaults:
  - ablation
  - _self_

hydra:
  sweeper:
    params:
      problem: bl_pulse,sod
      seed: 0
      steps: 1000
