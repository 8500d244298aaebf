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
    follow: 0.75
    grading: 1.0
    size: 0.3
    ramp: 0.1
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
  - 0.25
  source: null
  name: lax_liu_12
  law:
    name: euler
    gamma: 1.4
  domain:
    x:
    - 0
    - 1
    y:
    - 0
    - 1
    t:
    - 0
    - 0.25
  initial:
  - where: x > 0.5 and y > 0.5
    rho: 0.5313
    u: 0
    v: 0
    p: 0.4
  - where: y > 0.5
    rho: 1
    u: 0.7276
    v: 0
    p: 1
  - where: x > 0.5
    rho: 1
    u: 0
    v: 0.7276
    p: 1
  - rho: 0.8
    u: 0
    v: 0
    p: 1
sampler:
  _target_: wepinns.volumes.patches.lattices
  space: 2
  time: 2
  patches: 6
  follow: 0.75
  grading: 1.0
  size: 0.3
  ramp: 0.1
quadrature:
  rule:
    _target_: wepinns.volumes.rules.gauss
    nodes: 2
  rounds: 2
  share: 0.2
network:
  depth: 2
  width: 6
  init: steep
  ansatz: direct
  jump_features: true
  moving_fronts: true
  bumps: 0
  bands: 16
  carried: false
  coordinates: 0.05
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
  noise: 0.05
  local: 0.5
variation:
  _target_: wepinns.losses.variation.OneSidedVariation
model:
  _target_: wepinns.models.wepinn.WEPINN
  weights:
    conservation: 1.0
    entropy: 0.3
    tvd: 0.0
    measurements: 1.0
  quadrature:
    rule:
      _target_: wepinns.volumes.rules.gauss
      nodes: 2
    rounds: 2
    share: 0.2
  penalty:
    _target_: wepinns.losses.penalties.Roots
    first_epsilon: 0.0001
    epsilon: 0.0001
    annealing: 0.5
    wholes: true
    noise: 0.05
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
steps: 8
quad: 2
recipe:
  refinements: 2
  kappas: 2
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
  optimizer: gauss_newton
  network: compact
  quadrature: gauss
  sampler: lattice
  problem: lax_liu_12
job:
  name: lax_liu_12 wepinn
  keys:
  - problem
  - network.depth
  - network.width
  - reference.cells
  - logger
  - report
  - trainer.threads
  - sampler.patches
  - steps
  group: runs/planar_quadrants
  root: .
