seed: 0
windows: 1
resume: null
report: false
optimized_metric: l1
data:
  _target_: wepinns.training.data.Resampling
  sampler:
    _target_: wepinns.volumes.patches.lattices
    space: 24
    time: 6
    patches: 0
    follow: 0.0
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
  name: bl_pulse
  law:
    name: buckley_leverett
    a: 0.25
  domain:
    x:
    - -1
    - 1
    t:
    - 0
    - 0.2
  initial:
  - where: -0.5 < x <= 0
    u: 1
  - u: 0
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
  depth: 5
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
  epsilon: 0.001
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
    tvd: 0.03
    measurements: 1.0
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
    wholes: false
    noise: 0.0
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
steps: 60
quad: 2
recipe:
  refinements: 5
  kappas: 4
  symmetric_kappa: false
  tvd: 0.03
  threads: 1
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
  optimizer: soap
  network: compact
  quadrature: gauss
  sampler: lattice
  problem: bl_pulse
job:
  name: bl_pulse wepinn
  keys:
  - problem
  - network.depth
  - network.width
  - reference.cells
  - logger
  - report
  - trainer.threads
  - steps
  group: runs/soap_skips
  root: .
