_target_: wepinns.losses.penalties.Roots
first_epsilon: 10.0
epsilon: ${by_dim:1.0e-3,0.02}
annealing: 0.5
wholes: ${by_dim:false,true}
