# Cells that share their faces, cut afresh at every step. In 1D one lattice covers the domain.
# In more dimensions, `patches` small ones go where the waves are.
_target_: wepinns.volumes.patches.lattices
space: auto
time: auto
patches: auto
triangles: auto  # if not null, so many random triangles cover the domain. They fit a body.
follow: auto  # the share of one lattice's cuts that go where the waves are
grading: auto  # above 1, a lattice that does not follow has thinner slabs early on
jitter: auto  # below 1, the cuts of such a lattice stay nearer to even ones
size: auto  # of the patches; at 1, their sides are 2% to 25% of the waves' extent
ramp: auto  # the share of the steps in which cells shrink to their size, and patches reach the end
