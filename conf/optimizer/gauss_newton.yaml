method:
  _target_: wepinns.optimizers.gauss_newton.GaussNewton
  _partial_: true
  momentum: 0.8
  damping: 1.0
  trust: 1.0  # the longest step in the weights
lr: 1.0
final_lr: 0.0
decay: linear
warmup: 0.0
hold: 0.4
lbfgs: 0.0
