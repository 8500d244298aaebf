# @package _global_
# A tenth or so of the paper's steps.
defaults:
  - ladder
  - _self_

steps: 1500
