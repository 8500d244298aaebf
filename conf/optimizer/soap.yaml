method:
  _target_: wepinns.optimizers.soap.SOAP
  _partial_: true
  momentum: 0.95
  memory: 0.97
  refresh: 10
# 0.6/√steps, and at most 0.03. At a fixed rate the weights of a longer run would wander further,
# and leave ripples in the solution. A system's contacts need twice that to become sharp.
lr: ${over_root_steps:${by_dim:${by_law:0.6,1.2},0.6},0.03}
final_lr: 0.0
decay: linear
warmup: 0.02
lbfgs: 0.0
