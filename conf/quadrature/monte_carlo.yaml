rule:
  _target_: wepinns.volumes.rules.monte_carlo
  nodes: ${quad}
rounds: ${recipe.refinements}
share: auto
