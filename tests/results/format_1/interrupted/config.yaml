seed: 0
resume: null
report: false
data:
  _target_: wepinns.training.data.Resampling
  sampler:
    _target_: wepinns.volumes.samplers.Lattice
    space: 24
    time: 6
reference:
  method: auto
  cells: null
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
  name: sod
  law:
    name: euler
    gamma: 1.4
  domain:
    x:
    - -1
    - 1
    t:
    - 0
    - 0.4
  initial:
  - where: x <= 0
    rho: 1
    u: 0
    p: 1
  - rho: 0.125
    u: 0
    p: 0.1
sampler:
  _target_: wepinns.volumes.samplers.Lattice
  space: 24
  time: 6
quadrature:
  rule:
    _target_: wepinns.volumes.rules.gauss
    nodes: 2
  rounds: 5
  share: 0.2
network:
  depth: 3
  width: 8
  init: steep
  ansatz: direct
  jump_features: true
  skips: true
  clamp: true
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
  epsilon: 0.001
  annealing: 0.5
variation:
  _target_: wepinns.losses.variation.OneSidedVariation
model:
  _target_: wepinns.models.wepinn.WEPINN
  weights:
    conservation: 1.0
    entropy: 1.0
    tvd: 0.03
  quadrature:
    rule:
      _target_: wepinns.volumes.rules.gauss
      nodes: 2
    rounds: 5
    share: 0.2
  penalty:
    _target_: wepinns.losses.penalties.Roots
    first_epsilon: 10.0
    epsilon: 0.001
    annealing: 0.5
  variation:
    _target_: wepinns.losses.variation.OneSidedVariation
  kappas: 4
  symmetric_kappa: false
baseline:
  models: []
logger:
  _target_: wepinns.training.tracking.NoTracker
steps: 300
quad: 2
recipe:
  refinements: 5
  kappas: 4
  symmetric_kappa: false
  tvd: 0.03
  threads: 1
shape:
  dim: 1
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
  optimizer: soap
  network: compact
  quadrature: gauss
  sampler: lattice
  problem: sod
job:
  name: sod wepinn
  keys:
  - problem
  - steps
  - network.depth
  - network.width
  - logger
  - report
  group: format_1/interrupted
  root: .
