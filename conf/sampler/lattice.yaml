# Cells that share their faces, cut afresh at every step. In 1D one lattice covers the domain.
# In more dimensions, `patches` small ones go where the waves are.
_target_: wepinns.volumes.patches.lattices
# A longer run gets more cells, or ripples two cells long would be a floor under its error.
space: ${by_dim:${times_root_steps:0.31,24},2}
time: ${by_dim:6,2}
patches: ${by_dim:0,24,12}
