# @package _global_
# What experiments/marching.py repeats for each of its variants.
steps: 500
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: advect_long,slosh,closed_tube,signal,burgers_modes,shu_osher,blast_waves
      seed: 0,1
      report: false
