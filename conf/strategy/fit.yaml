# Unknowns: rounds of a family whose ranges narrow. Its members are soon alike, so it can do with
# fewer of them, and in 1D with no memory of earlier steps.
defaults:
  - family
  - _self_

name: fit
fills:
  model:
    members: 3
  network:
    width: 16
  sampler:
    follow: 0.4  # Their fronts lie together.
gauss_newton:
  lr: 0.5
  method:
    momentum: 0.85
    memory: ${by_dim:0.0,0.85}
steps: 1000  # and twice that unless it is a Riemann problem
least_steps: 110
slabs: 4  # Readings are taken at all times, and not only at the end.
steady:
  steps: 700
