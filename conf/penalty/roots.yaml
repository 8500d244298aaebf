_target_: wepinns.losses.penalties.Roots
first_epsilon: 10.0
epsilon: ${by_dim:1.0e-3,2.0e-3}
annealing: 0.5
wholes: ${by_dim:false,true}
noise: ${by_dim:0.0,0.05}
