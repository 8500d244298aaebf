rule:
  _target_: wepinns.volumes.rules.lobatto
  nodes: ${quad}
rounds: ${recipe.refinements}
share: auto
