# @package _global_
# The last rung of experiments/ladder.py: recipe=paper with the changes that reach its table.
defaults:
  - override /recipe: paper
  - override /sampler: lattice
  - override /optimizer: soap
  - override /penalty: roots

sampler:
  space: 64
quad: 2
quadrature:
  rounds: 5
network:
  ansatz: direct
