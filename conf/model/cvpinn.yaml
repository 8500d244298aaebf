# @package _global_
model:
  _target_: wepinns.models.cvpinn.CVPINN
  weights:
    conservation: 1.0
    entropy: 1.0
    tvd: 1.0
  quadrature:
    rule:
      _target_: wepinns.volumes.rules.gauss
      nodes: ${by_dim:8,3,2}
  adaptive: true
  viscosity: 0.0
data:
  sampler:
    _target_: wepinns.volumes.samplers.Cartesian
    space: ${by_dim:50,12,6}
    time: ${by_dim:50,12,6}
network:  # The data enter on faces.
  ansatz: direct
