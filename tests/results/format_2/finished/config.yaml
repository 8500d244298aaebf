seed: 0
windows: 3
resume: null
report: false
data:
  _target_: wepinns.training.data.Resampling
  sampler:
    _target_: wepinns.volumes.patches.lattices
    space: auto
    time: auto
    patches: 0
    follow: 0.75
reference:
  method: auto
  cells: null
  brief: true
trainer:
  accelerator: auto
  devices: 1
  num_nodes: 1
  threads: null
  checkpoint_seconds: 15
problem:
  boundary: periodic
  times: null
  source: null
  name: ring
  law:
    name: scalar
    flux: u
  domain:
    x:
    - 0
    - 1
    t:
    - 0
    - 0.3
  initial:
    u: where(x < 0.5, 1, 0) + sin(2*pi*x)
sampler:
  _target_: wepinns.volumes.patches.lattices
  space: auto
  time: auto
  patches: 0
  follow: 0.75
quadrature:
  rule:
    _target_: wepinns.volumes.rules.gauss
    nodes: 2
  rounds: 5
  share: 0.1
network:
  depth: 2
  width: 8
  init: steep
  ansatz: direct
  jump_features: true
  moving_fronts: true
  bumps: auto
  skips: false
  clamp: true
optimizer:
  method:
    _target_: wepinns.optimizers.gauss_newton.GaussNewton
    _partial_: true
    momentum: 0.8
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
    tvd: 0.05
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
baseline:
  models: []
logger:
  _target_: wepinns.training.tracking.NoTracker
steps: 90
quad: 2
recipe:
  refinements: 5
  kappas: 2
  symmetric_kappa: false
  tvd: 0.05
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
  problem: ring.yaml
job:
  name: ring wepinn
  keys:
  - problem
  - steps
  - windows
  - network.depth
  - network.width
  - logger
  - report
  group: format_2/finished
  root: .
