# @package _global_
model:
  _target_: wepinns.models.wepinn.WEPINN
  weights:
    conservation: 1.0
    entropy: auto
    tvd: ${recipe.tvd}
    measurements: auto  # only where the initial data, a side or a function is unknown
  quadrature: ${quadrature}
  penalty: ${penalty}
  variation: ${variation}
  kappas: ${recipe.kappas}  # 0 takes the law's single entropy instead
  symmetric_kappa: ${recipe.symmetric_kappa}
  members: auto  # of a family, in each step
  # Each falls from `first` to `last` in the share `until` of a window's steps, and is then 0.
  vanishing_viscosity: {first: auto, last: auto, until: auto}  # its reach, as a share of the flow's length
  guess: {first: auto, last: auto, until: auto}  # in steady flow, the pull towards the first guess
  inertia: auto  # in steady flow, the crossing time over the step in pseudo-time
  terms: {}  # your own, as NAME: {_target_: ..., weight: ...}
data:
  sampler: ${sampler}
