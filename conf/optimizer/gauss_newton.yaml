method:
  _target_: wepinns.optimizers.gauss_newton.GaussNewton
  _partial_: true
  momentum: auto
  damping: 1.0
  trust: 1.0  # the longest step in the weights
lr: auto
final_lr: 0.0
decay: linear
warmup: 0.0
hold: 0.4
lbfgs: 0.0
