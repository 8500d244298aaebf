_target_: wepinns.losses.penalties.Roots
first_epsilon: auto
epsilon: auto
annealing: 0.5
wholes: auto
noise: auto
local: auto
