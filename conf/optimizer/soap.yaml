method:
  _target_: wepinns.optimizers.soap.SOAP
  _partial_: true
  momentum: 0.95
  memory: 0.97
  refresh: 10
lr: auto
final_lr: 0.0
decay: linear
warmup: 0.02
lbfgs: 0.0
