# Cells that share their faces, cut afresh at every step.
_target_: wepinns.volumes.samplers.Lattice
space: ${by_dim:24,12,5}
time: ${by_dim:6,3,2}
