rule:
  _target_: wepinns.volumes.rules.gauss
  nodes: ${quad}
rounds: ${recipe.refinements}
share: auto
