# @package _global_
# The default. docs/method.md says how it departs from the paper, and why.
steps: ${by_dim:6000,16000,2000}
quad: ${by_dim:2,3,2}
recipe:
  refinements: ${by_dim:5,3,2}
  kappas: 4
  symmetric_kappa: false
  # The one-sided term flattens a fan a little, which would be a floor under a long run's error.
  # Above 1D, an oblique shock or slip line can break its bound. But a 3D system needs it, or it
  # keeps an expansion shock.
  tvd: ${by_dim:${over_root_steps:2.4,0.03},0.0,${by_law:0.0,0.03}}
  threads: ${by_dim:1,null}  # In 1D a step is too small to share out.
