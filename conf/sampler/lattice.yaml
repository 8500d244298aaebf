# Cells that share their faces, cut afresh at every step. In 1D one lattice covers the domain.
# In more dimensions, `patches` small ones go where the waves are.
_target_: wepinns.volumes.patches.lattices
space: ${by_dim:24,2}
time: ${by_dim:6,2}
patches: ${by_dim:0,24,12}
