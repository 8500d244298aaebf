seed: 0
windows: 1
resume: null
report: false
optimized_metric: l1
data:
  _target_: wepinns.training.data.Resampling
  sampler:
    _target_: wepinns.volumes.samplers.Multiscale
    volumes: 100
    smallest: 0.02
    largest: 0.5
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
  _target_: wepinns.volumes.samplers.Multiscale
  volumes: 100
  smallest: 0.02
  largest: 0.5
quadrature:
  rule:
    _target_: wepinns.volumes.rules.gauss
    nodes: 8
  rounds: 0
  share: 0.2
network:
  depth: 2
  width: 6
  init: pytorch
  ansatz: linear
  jump_features: false
  skips: false
  clamp: false
optimizer:
  method:
    _target_: torch.optim.Adam
    _partial_: true
  lr: 0.005
  final_lr: 0.0001
  decay: cosine
  warmup: 0.0
  lbfgs: 0.05
penalty:
  _target_: wepinns.losses.penalties.Squares
variation:
  _target_: wepinns.losses.variation.CloudVariation
  times: 8
  points: 256
  growth: true
model:
  _target_: wepinns.models.wepinn.WEPINN
  weights:
    conservation: 1.0
    entropy: 1.0
    tvd: 1.0
    measurements: 1.0
  quadrature:
    rule:
      _target_: wepinns.volumes.rules.gauss
      nodes: 8
    rounds: 0
    share: 0.2
  penalty:
    _target_: wepinns.losses.penalties.Squares
  variation:
    _target_: wepinns.losses.variation.CloudVariation
    times: 8
    points: 256
    growth: true
  kappas: 1
  symmetric_kappa: true
  members: 1
baseline:
  models: []
logger:
  _target_: wepinns.training.tracking.NoTracker
steps: 21
quad: 8
recipe:
  refinements: 0
  kappas: 1
  symmetric_kappa: true
  tvd: 1.0
  threads: null
shape:
  dim: 1
  variables: 3
choices:
  experiment: null
  recipe: paper
  cluster: none
  logger: csv
  baseline: none
  model: wepinn
  variation: growth
  penalty: squares
  optimizer: adam_lbfgs
  network: paper
  quadrature: gauss
  sampler: multiscale
  problem: sod
job:
  name: sod wepinn
  keys:
  - problem
  - network.depth
  - network.width
  - reference.cells
  - logger
  - report
  - trainer.threads
  - recipe
  - steps
  - sampler.volumes
  group: runs/linear
  root: .
