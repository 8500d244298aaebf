# A strategy is how recipe=fast fills its `auto` keys. With strategy=auto, `choose` in
# wepinns/training/strategy.py names one from the problem's data, never from its name.
# This file holds what they all share, and each of the others only what it changes.
name: auto
optimizer: gauss_newton

# Values for the run's `auto` keys. A key that is not here follows each window.
fills:
  windows: auto
  quad: 2
  recipe:
    refinements: ${by_dim:5,3,2}  # Above 1D, each round must refine every line of a face.
    kappas: 2
    # The conservation term is a mean over the variables, so a system's other terms weigh less.
    tvd: ${by_dim:${by_law:0.05,0.02},0.005,0.01}
    threads: null
  model:
    members: 1
    vanishing_viscosity: {first: 0.0, last: 0.0, until: 0.5}
    guess: {first: 1.0, last: 0.01, until: 0.2}
    inertia: 1.0
    weights:
      entropy: ${by_dim:${by_law:1.0,0.4},0.08}  # Quadrature error breaks it at some 2D fronts.
  quadrature:
    share: ${by_dim:0.1,0.2}
  penalty:
    epsilon: 1.0e-4
    wholes: ${by_dim:false,true}
    noise: ${by_dim:0.0,0.02}
    local: 0.5
  network:
    depth: 6
    width: 12  # Above 1D, the cost of a Gauss-Newton step grows as the fourth power of this.
    skips: false
    moving_fronts: true
    bumps: ${by_dim:auto,0}  # Gaussians cannot tile a plane finely enough.
    bands: ${by_dim:0,16}
    carried: ${by_dim:false,true}
    coordinates: 1.0
    floor: true
  sampler:
    patches: ${by_dim:0,32,12}  # A step cannot afford to cover a plane with small cells.
    space: ${by_dim:auto,2}
    time: ${by_dim:auto,2}
    follow: 0.75
    jitter: 1.0
    triangles: null

# For optimizer=gauss_newton. Patches see only a part of the waves, so a step heeds those before it.
gauss_newton:
  lr: ${by_dim:1.0,1.8}
  hold: 0.4
  method:
    momentum: 0.8
    memory: ${by_dim:0.0,0.85}
    damping: ${by_dim:1.0,2.0}
    trust: ${by_dim:1.0,0.5}
# Any other optimiser's rate is this over the root of a window's steps, or the weights would wander
# and leave ripples. A contact needs twice a scalar law's rate to become sharp.
rate: ${by_dim:${by_law:0.6,1.2},0.6}

tolerance: ${by_dim:${by_law:4.0e-4,1.0e-3},2.0e-2}  # the default, at which the work is at most 1
accepted: ${by_dim:1.0e-2,5.0e-2}  # An estimated error over this gets up to four times that work.
first_work: ${by_dim:0.35,1.0}  # the work of a run's first window at that tolerance
steps: ${by_dim:2100,3000,1000}  # for the whole run, by the strategy's own optimiser
least_steps: ${by_dim:110,450}  # for each window, and a tenth more for each wave in 1D
one_window: ${by_dim:0.0,0.0,0.3}  # A run of fewer crossings than this is not cut.
breadths: ${by_dim:2.5,1.1}  # A thin pulse or a young blast runs so many of its own in a window.
residual: ${by_dim:3.0e-3,null}  # what a window should leave; above 1D it is quadrature error

# The lattice of a 1D window. A jump counts as about two waves.
cells: 18
cells_a_wave: 5
slabs: 7
most_cells: 340  # A Gauss-Newton step costs the square of this.
triangles: null
fit_cells: null

# What changes for a scalar law whose diffusion the cells resolve. It has no expansion shocks.
viscous:
  fills:
    recipe:
      tvd: 0.0

# What changes with an unknown function. One window lasts the whole time, and the function would
# take up any error of its quadrature.
with_functions:
  fit_cells: 484  # of that window's lattice, with as many in time as across
  # The forward check need be no better than readings are.
  tolerance: ${by_dim:3.0e-3,2.0e-2}
  first_work: ${by_dim:0.15,1.0}
  fills:
    quad: ${by_dim:3,2}
    recipe:
      refinements: 3
    network:
      depth: 4
      width: 16

# What changes in 2D, round a body or in steady flow. One triangulation covers the domain, and
# patches keep the moving fronts sharp.
on_triangles:
  triangles: 110  # and more where the domain is much larger than the bodies
  least_steps: 200  # Each step sees all of the waves, so a window needs fewer.
  breadths: 3.0
  fills:
    model:
      vanishing_viscosity: {first: auto, last: 1.0e-3}
    sampler:
      follow: 0.6
      patches: 16
      size: 0.5
      triangles: auto
    penalty:
      wholes: false  # Triangles count unequally, so their faces do not cancel.

# What changes in steady flow. Its equations have many weak solutions, such as dead gas before a
# body. The first steps pull towards the first guess and smooth it, so that there is only one.
steady:
  fills:
    model:
      vanishing_viscosity: {first: 0.04, last: 3.0e-4}
      weights:
        entropy: 0.1
    recipe:
      refinements: ${by_dim:5,6,5}  # Faces are lines, and a rough rule would weaken the shocks.
    quadrature:
      share: 0.15
    penalty:
      noise: 0.0
    network:
      skips: true
      bumps: 0
      bands: 0
      carried: false
    sampler:
      patches: 0
      space: ${by_dim:auto,2,6}
      time: 1
  gauss_newton:
    lr: 0.7
    hold: 0.65  # A shock that has become sharp moves slowly.
    method:
      memory: 0.0
      damping: 1.0
      trust: 0.5
  first_work: 1.0
  steps: ${by_dim:600,260,400}  # and that again for each decade from a body's size to the domain's
  triangles: 250  # With no slabs in time, a step can afford more.
  cells: 48
  cells_a_wave: 0
  least_steps: ${by_dim:100,430,100}
  residual: null
