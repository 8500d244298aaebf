# One network for all values of some parameters. A step sees only a few members, so it heeds the
# steps before it, or it would spoil the others.
defaults:
  - auto
  - _self_

name: family
fills:
  model:
    members: 4
  quadrature:
    share: 0.2
  network:
    width: 14
    skips: true
  sampler:
    follow: 0.2  # In a long window, cuts that crowd at a shock leave the rest too coarse.
gauss_newton:
  lr: 1.0
  method:
    memory: 0.85
tolerance: 1.0e-2
accepted: ${by_dim:2.0e-2,5.0e-2}
first_work: 1.0
steps: 1500  # for each range, up to three
least_steps: 220
one_window: 1.5  # Each new window has to learn again how the members differ.
residual: null  # It comes from how they differ, which short windows do not mend.
slabs: 3

on_triangles:
  triangles: 100
  fills:
    model:
      members: 2
    network:
      width: 16
    quadrature:
      share: 0.16
    sampler:
      follow: 0.65
      patches: 0
  gauss_newton:
    lr: 1.0
    method:
      momentum: 0.8
steady:
  fills:
    model:
      vanishing_viscosity: {last: 0.001, until: 0.7}
      inertia: 0.5  # The memory already slows each step.
  gauss_newton:
    lr: 1.0
    method:
      memory: 0.7  # Without it, each step would move the shocks of the members that it does not see.
  steps: ${by_dim:700,1600,700}  # A bow shock must keep up as the viscosity fades.
  triangles: 100
