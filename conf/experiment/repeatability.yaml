# @package _global_
# Sod's tube ten times with one seed, and with ten seeds.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: sod
      recipe: paper
      seed: 0,0,0,0,0,0,0,0,0,0,1,2,3,4,5,6,7,8,9
      report: false
