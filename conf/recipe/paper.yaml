# @package _global_
# The published algorithm. docs/method/paper.md lists the choices that it leaves open.
defaults:
  - override /sampler: multiscale
  - override /network: paper
  - override /optimizer: adam_lbfgs
  - override /penalty: squares
  - override /variation: growth

strategy:
  name: null
steps: ${by_dim:${by_law:21000,10500},15750}  # the paper's Adam steps, and 5% more of L-BFGS
quad: 8
recipe:
  refinements: 0
  kappas: 1
  symmetric_kappa: true
  tvd: 1.0
  threads: null
