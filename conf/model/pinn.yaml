# @package _global_
model:
  _target_: wepinns.models.pinn.PINN
  weights:
    conservation: 1.0
    data: 10.0
data:
  sampler:
    _target_: wepinns.volumes.collocation.Collocation
    inside: 5000
    start: ${by_dim:500,2000}
    side: ${by_dim:100,200}
network:  # The data enter through the loss.
  ansatz: direct
  clamp: false
