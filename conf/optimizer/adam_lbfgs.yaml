defaults:
  - adam
  - _self_

lbfgs: 0.05  # steps for each of Adam's
