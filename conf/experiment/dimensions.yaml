# @package _global_
# The problems in two and three dimensions, at default settings.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: euler_quadrant,euler_radial,lax_liu_12,circular_dam_break,burgers_oblique,burgers_oblique_3d,euler_spherical
