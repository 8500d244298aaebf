seed: 0
windows: 2
resume: null
report: false
optimized_metric: l1
data:
  _target_: wepinns.training.data.Resampling
  sampler:
    _target_: wepinns.volumes.patches.lattices
    space: 2
    time: 2
    patches: 6
    follow: 0.75
    grading: 1.0
    size: auto
    ramp: 0.3
reference:
  method: auto
  cells: 16
  brief: true
trainer:
  accelerator: auto
  devices: 1
  num_nodes: 1
  threads: 1
  checkpoint_seconds: 15
problem:
  boundary: wall
  times: null
  source: null
  name: planar_two_bands
  law:
    name: shallow_water
    g: 1
  domain:
    x:
    - 0
    - 1
    y:
    - 0
    - 1
    t:
    - 0
    - 0.15
  initial:
  - where: (x - 0.3)^2 + (y - 0.35)^2 < 0.03
    h: 2
    u: 0
    v: 0
  - where: sqrt((x - 0.7)^2 + (y - 0.7)^2) < 0.15
    h: 1.5
    u: 0
    v: 0
  - h: 1
    u: 0
    v: 0
sampler:
  _target_: wepinns.volumes.patches.lattices
  space: 2
  time: 2
  patches: 6
  follow: 0.75
  grading: 1.0
  size: auto
  ramp: 0.3
quadrature:
  rule:
    _target_: wepinns.volumes.rules.gauss
    nodes: 2
  rounds: 3
  share: 0.2
network:
  depth: 2
  width: 6
  init: steep
  ansatz: direct
  jump_features: true
  moving_fronts: true
  bumps: 0
  bands: 4
  carried: true
  coordinates: 1.0
  terrain: true
  skips: false
  clamp: true
  floor: true
optimizer:
  method:
    _target_: wepinns.optimizers.gauss_newton.GaussNewton
    _partial_: true
    momentum: 0.8
    memory: 0.85
    damping: 2.0
    trust: 0.5
  lr: 1.8
  final_lr: 0.0
  decay: linear
  warmup: 0.0
  hold: 0.4
  lbfgs: 0.0
penalty:
  _target_: wepinns.losses.penalties.Roots
  first_epsilon: 0.0001
  epsilon: 0.0001
  annealing: 0.5
  wholes: true
  noise: 0.02
  local: 0.5
variation:
  _target_: wepinns.losses.variation.OneSidedVariation
model:
  _target_: wepinns.models.wepinn.WEPINN
  weights:
    conservation: 1.0
    entropy: 0.3
    tvd: 0.02
    measurements: 1.0
  quadrature:
    rule:
      _target_: wepinns.volumes.rules.gauss
      nodes: 2
    rounds: 3
    share: 0.2
  penalty:
    _target_: wepinns.losses.penalties.Roots
    first_epsilon: 0.0001
    epsilon: 0.0001
    annealing: 0.5
    wholes: true
    noise: 0.02
    local: 0.5
  variation:
    _target_: wepinns.losses.variation.OneSidedVariation
  kappas: 2
  symmetric_kappa: false
  members: 1
baseline:
  models: []
logger:
  _target_: wepinns.training.tracking.NoTracker
steps: 24
quad: 2
recipe:
  refinements: 3
  kappas: 2
  symmetric_kappa: false
  tvd: 0.02
  threads: null
shape:
  dim: 2
  variables: 3
choices:
  experiment: null
  recipe: fast
  cluster: none
  logger: csv
  baseline: none
  model: wepinn
  variation: one_sided
  penalty: roots
  optimizer: gauss_newton
  network: compact
  quadrature: gauss
  sampler: lattice
  problem: planar_two_bands.yaml
job:
  name: planar_two_bands wepinn
  keys:
  - problem
  - network.depth
  - network.width
  - reference.cells
  - logger
  - report
  - trainer.threads
  - sampler.patches
  - windows
  - steps
  - network.bands
  group: runs/planar_two_bands
  root: .
