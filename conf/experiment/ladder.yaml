# @package _global_
# What experiments/ladder.py repeats for each of its variants.
defaults:
  - override /recipe: paper

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: burgers_shock,sod
      report: false
