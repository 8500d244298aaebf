# @package _global_
# The default. docs/method/losses.md says how it departs from the paper, and why.
windows: auto
steps: auto
quad: auto
recipe:
  refinements: auto
  kappas: auto
  symmetric_kappa: false
  tvd: auto
  threads: auto
