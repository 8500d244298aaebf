# @package _global_
# The built-in families, at default settings.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: tube_family,bl_family,sine_family
