# Only the total variation beyond that of the data.
defaults:
  - printed
  - _self_

growth: true
