# @package _global_
# What experiments/ablation.py repeats for each of its variants.
windows: 1
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: burgers_shock,burgers_pulse,burgers_sine,bl_compound,bl_pulse,sod
      seed: 0,1,2
      report: false
