seed: 0
windows: 1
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
    follow: 0.0
    grading: 1.0
    size: 1.0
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
  boundary: outflow
  times:
  - 0.3
  source: null
  name: euler_radial
  law:
    name: euler
    gamma: 1.4
  domain:
    x:
    - -1
    - 1
    y:
    - -1
    - 1
    t:
    - 0
    - 0.3
  initial:
  - where: sqrt(x^2 + y^2) < 0.13
    rho: 2
    u: 0
    v: 0
    p: 15
  - rho: 1
    u: 0
    v: 0
    p: 1
sampler:
  _target_: wepinns.volumes.patches.lattices
  space: 2
  time: 2
  patches: 6
  follow: 0.0
  grading: 1.0
  size: 1.0
  ramp: 0.3
quadrature:
  rule:
    _target_: wepinns.volumes.rules.gauss
    nodes: 3
  rounds: 3
  share: 0.2
network:
  depth: 2
  width: 6
  init: steep
  ansatz: fading
  jump_features: true
  moving_fronts: false
  bumps: 0
  bands: 0
  carried: false
  coordinates: 1.0
  terrain: true
  skips: true
  clamp: true
  floor: false
optimizer:
  method:
    _target_: wepinns.optimizers.soap.SOAP
    _partial_: true
    momentum: 0.95
    memory: 0.97
    refresh: 10
  lr: 0.03
  final_lr: 0.0
  decay: linear
  warmup: 0.02
  lbfgs: 0.0
penalty:
  _target_: wepinns.losses.penalties.Roots
  first_epsilon: 10.0
  epsilon: 0.002
  annealing: 0.5
  wholes: true
  noise: 0.05
  local: 0.0
variation:
  _target_: wepinns.losses.variation.OneSidedVariation
model:
  _target_: wepinns.models.wepinn.WEPINN
  weights:
    conservation: 1.0
    entropy: 1.0
    tvd: 0.0
    measurements: 1.0
  quadrature:
    rule:
      _target_: wepinns.volumes.rules.gauss
      nodes: 3
    rounds: 3
    share: 0.2
  penalty:
    _target_: wepinns.losses.penalties.Roots
    first_epsilon: 10.0
    epsilon: 0.002
    annealing: 0.5
    wholes: true
    noise: 0.05
    local: 0.0
  variation:
    _target_: wepinns.losses.variation.OneSidedVariation
  kappas: 4
  symmetric_kappa: false
  members: 1
baseline:
  models: []
logger:
  _target_: wepinns.training.tracking.NoTracker
steps: 20
quad: 3
recipe:
  refinements: 3
  kappas: 4
  symmetric_kappa: false
  tvd: 0.0
  threads: null
shape:
  dim: 2
  variables: 4
choices:
  experiment: null
  recipe: fast
  cluster: none
  logger: csv
  baseline: none
  model: wepinn
  variation: one_sided
  penalty: roots
  optimizer: soap
  network: compact
  quadrature: gauss
  sampler: lattice
  problem: euler_radial
job:
  name: euler_radial wepinn
  keys:
  - problem
  - network.depth
  - network.width
  - reference.cells
  - logger
  - report
  - trainer.threads
  - sampler.patches
  - optimizer
  - steps
  group: runs/planar_fading
  root: .
