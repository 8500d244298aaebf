_target_: wepinns.losses.penalties.Roots
first_epsilon: 10.0
epsilon: 1.0e-3
annealing: 0.5
