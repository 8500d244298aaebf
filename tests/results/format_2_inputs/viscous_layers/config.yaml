seed: 0
windows: 2
resume: null
report: false
optimized_metric: l1
data:
  _target_: wepinns.training.data.Resampling
  sampler:
    _target_: wepinns.volumes.patches.lattices
    space: auto
    time: auto
    patches: 0
    follow: 0.75
    grading: 1.0
    size: 1.0
    ramp: 0.3
reference:
  method: auto
  cells: 128
  brief: true
trainer:
  accelerator: auto
  devices: 1
  num_nodes: 1
  threads: 1
  checkpoint_seconds: 15
problem:
  boundary: outflow
  times: null
  source: null
  name: viscous_layers
  law:
    name: burgers
  diffusion:
    u: 0.0013
  domain:
    x:
    - -1
    - 1
    t:
    - 0
    - 0.3
  initial:
  - where: x < -0.2
    u: 1
  - u: 0
sampler:
  _target_: wepinns.volumes.patches.lattices
  space: auto
  time: auto
  patches: 0
  follow: 0.75
  grading: 1.0
  size: 1.0
  ramp: 0.3
quadrature:
  rule:
    _target_: wepinns.volumes.rules.gauss
    nodes: 2
  rounds: 5
  share: 0.1
network:
  depth: 2
  width: 6
  init: steep
  ansatz: auto
  jump_features: true
  moving_fronts: true
  bumps: 0
  bands: 0
  carried: false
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
    memory: 0.0
    damping: 1.0
    trust: 1.0
  lr: 1.0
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
  wholes: false
  noise: 0.0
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
      nodes: 2
    rounds: 5
    share: 0.1
  penalty:
    _target_: wepinns.losses.penalties.Roots
    first_epsilon: 0.0001
    epsilon: 0.0001
    annealing: 0.5
    wholes: false
    noise: 0.0
    local: 0.0
  variation:
    _target_: wepinns.losses.variation.OneSidedVariation
  kappas: 2
  symmetric_kappa: false
  members: 1
baseline:
  models: []
logger:
  _target_: wepinns.training.tracking.NoTracker
steps: 60
quad: 2
recipe:
  refinements: 5
  kappas: 2
  symmetric_kappa: false
  tvd: 0.0
  threads: null
shape:
  dim: 1
  variables: 1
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
  problem: viscous_layers.yaml
job:
  name: viscous_layers wepinn
  keys:
  - problem
  - network.depth
  - network.width
  - reference.cells
  - logger
  - report
  - trainer.threads
  - windows
  - steps
  - network.bumps
  group: runs/viscous_layers
  root: .
