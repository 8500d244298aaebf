# @package _global_
# What experiments/ablation.py repeats for each of its variants.
defaults:
  - override /strategy: one_window

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: burgers_shock,burgers_pulse,burgers_sine,bl_compound,bl_pulse,sod
      seed: 0,1,2
      report: false
