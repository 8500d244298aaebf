# The paper's even partition.
_target_: wepinns.volumes.samplers.Cartesian
space: ${by_dim:50,14,7}
time: ${by_dim:50,14,7}
