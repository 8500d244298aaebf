_target_: wepinns.losses.penalties.Roots
first_epsilon: auto  # 10, but null for Gauss-Newton, which sets its own threshold
epsilon: auto
annealing: 0.5
wholes: auto
noise: auto
local: auto
