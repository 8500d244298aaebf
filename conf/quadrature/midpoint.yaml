rule:
  _target_: wepinns.volumes.rules.midpoint
  nodes: ${quad}
rounds: ${recipe.refinements}
share: auto
