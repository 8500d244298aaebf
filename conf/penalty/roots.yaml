_target_: wepinns.losses.penalties.Roots
epsilon: 1.0e-3
