seed: 0
resume: null
report: false
data:
  _target_: wepinns.training.data.Resampling
  sampler:
    _target_: wepinns.volumes.patches.lattices
    space: 2
    time: 2
    patches: 24
reference:
  method: auto
  cells: 16
trainer:
  accelerator: auto
  devices: 1
  num_nodes: 1
  threads: null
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
  patches: 24
quadrature:
  rule:
    _target_: wepinns.volumes.rules.gauss
    nodes: 3
  rounds: 3
  share: 0.2
network:
  depth: 3
  width: 8
  init: steep
  ansatz: fading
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
  epsilon: 0.002
  annealing: 0.5
  wholes: true
  noise: 0.05
variation:
  _target_: wepinns.losses.variation.OneSidedVariation
model:
  _target_: wepinns.models.wepinn.WEPINN
  weights:
    conservation: 1.0
    entropy: 1.0
    tvd: 0.0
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
  variation:
    _target_: wepinns.losses.variation.OneSidedVariation
  kappas: 4
  symmetric_kappa: false
baseline:
  models: []
logger:
  _target_: wepinns.training.tracking.NoTracker
steps: 10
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
  - steps
  - reference.cells
  - logger
  - report
  - network.depth
  - network.width
  group: rel/euler_radial
  root: .
