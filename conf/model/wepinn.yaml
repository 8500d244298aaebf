# @package _global_
model:
  _target_: wepinns.models.wepinn.WEPINN
  weights:
    conservation: 1.0
    entropy: 1.0
    tvd: ${recipe.tvd}
  quadrature: ${quadrature}
  penalty: ${penalty}
  variation: ${variation}
  kappas: ${recipe.kappas}  # 0 takes the law's single entropy instead
  symmetric_kappa: ${recipe.symmetric_kappa}
data:
  sampler: ${sampler}
