method:
  _target_: wepinns.optimizers.gauss_newton.GaussNewton
  _partial_: true
  momentum: auto
  memory: auto  # the share of earlier steps' equations that a step still heeds
  damping: auto
  trust: auto  # a step moves the weights by at most lr times this
lr: auto
final_lr: 0.0
decay: linear
warmup: 0.0
hold: auto
lbfgs: 0.0
