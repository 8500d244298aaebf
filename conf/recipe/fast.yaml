# @package _global_
# The default. docs/method.md says how it departs from the paper, and why.
steps: ${by_dim:6000,16000,2000}
quad: ${by_dim:2,3,2}
recipe:
  refinements: ${by_dim:5,3,2}
  kappas: 4
  symmetric_kappa: false
  tvd: ${by_dim:0.03,0.0}  # An oblique shock or slip line can break the one-sided bound.
  threads: ${by_dim:1,null}  # In 1D a step is too small to share out.
