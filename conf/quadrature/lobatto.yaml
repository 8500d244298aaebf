rule:
  _target_: wepinns.volumes.rules.lobatto
  nodes: ${quad}
rounds: ${recipe.refinements}
share: 0.2
