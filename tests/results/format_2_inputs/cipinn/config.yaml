seed: 0
windows: 1
resume: null
report: false
optimized_metric: l1
data:
  _target_: wepinns.training.data.Resampling
  sampler:
    _target_: wepinns.volumes.collocation.Collocation
    inside: 200
    start: 500
    side: 100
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
  _target_: wepinns.volumes.patches.lattices
  space: 24
  time: 6
  patches: 0
  follow: 0.0
  grading: 1.0
  size: 1.0
  ramp: 0.3
quadrature:
  rule:
    _target_: wepinns.volumes.rules.gauss
    nodes: 2
  rounds: 5
  share: 0.2
network:
  depth: 2
  width: 6
  init: steep
  ansatz: direct
  jump_features: true
  moving_fronts: false
  bumps: 0
  bands: 0
  carried: false
  coordinates: 1.0
  terrain: true
  skips: true
  clamp: false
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
  epsilon: 0.001
  annealing: 0.5
  wholes: false
  noise: 0.0
  local: 0.0
variation:
  _target_: wepinns.losses.variation.OneSidedVariation
model:
  _target_: wepinns.models.cipinn.CIPINN
  weights:
    data: 10.0
    conservation: 30.0
    coupling: 30.0
    entropy: 1.0
    strong: 1.0
baseline:
  models: []
logger:
  _target_: wepinns.training.tracking.NoTracker
steps: 20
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
  model: cipinn
  variation: one_sided
  penalty: roots
  optimizer: soap
  network: compact
  quadrature: gauss
  sampler: lattice
  problem: sod
job:
  name: sod cipinn
  keys:
  - problem
  - network.depth
  - network.width
  - reference.cells
  - logger
  - report
  - trainer.threads
  - model
  - steps
  - data.sampler.inside
  group: runs/cipinn
  root: .
