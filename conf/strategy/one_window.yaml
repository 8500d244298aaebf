# One deeper network for the whole time, trained long by SOAP, which makes a lone jump sharper than
# Gauss-Newton does. It is for 1D Riemann problems, and for what Gauss-Newton cannot train.
defaults:
  - auto
  - _self_

name: one_window
optimizer: soap
fills:
  windows: 1
  recipe:
    kappas: 4
    tvd: ${by_dim:0.03,0.0,0.03}  # An oblique shock can break the bound, but a 3D blast needs it.
    threads: ${by_dim:1,null}  # A 1D step is too small to share out.
  model:
    weights:
      entropy: 1.0
  quadrature:
    share: 0.2
  penalty:
    epsilon: 1.0e-3
    local: 0.0
  network:
    depth: 8
    width: ${by_dim:16,32}
    skips: true
    moving_fronts: false
    bumps: 0
    bands: 0
    carried: false
    floor: false
  sampler:
    follow: 0.0
# A scalar law's shocks sharpen themselves, so a short first try often serves. A contact does not.
first_work: ${by_dim:${by_law:0.4,1.0},1.0}
steps: ${by_dim:6000,16000,2000}
cells: 24
cells_a_wave: 0
slabs: 6
most_cells: 576
