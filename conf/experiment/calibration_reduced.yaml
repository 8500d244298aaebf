# @package _global_
# A short budget, and coarser references above 1D.
defaults:
  - calibration
  - _self_

steps: ${by_dim:250,300,130}
reference:
  cells: ${by_dim:null,192,48}
