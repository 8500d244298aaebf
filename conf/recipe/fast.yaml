# @package _global_
# The default. docs/method.md says how it departs from the paper, and why.
steps: ${by_dim:6000,6000,2000}
quad: 2
recipe:
  refinements: ${by_dim:5,2,1}
  kappas: 4
  symmetric_kappa: false
  tvd: 0.03
  threads: ${by_dim:1,null}  # In 1D a step is too small to share out.
