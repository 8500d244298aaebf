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
  name: tube_family
  parameters:
    gamma:
      range:
      - 1.2
      - 1.67
    p_left:
      range:
      - 1
      - 5
    rho_right:
      range:
      - 0.1
      - 0.5
  law:
    name: euler
    gamma: gamma
  domain:
    x:
    - -1
    - 1
    t:
    - 0
    - 0.2
  initial:
  - where: x < 0
    rho: 1
    u: 0
    p: p_left
  - rho: rho_right
    u: 0
    p: 0.1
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
  share: 0.2
network:
  depth: 2
  width: 6
  init: steep
  ansatz: direct
  jump_features: true
  moving_fronts: true
  bumps: 3
  bands: 0
  carried: false
  coordinates: 1.0
  terrain: true
  skips: true
  clamp: true
  floor: true
optimizer:
  method:
    _target_: wepinns.optimizers.gauss_newton.GaussNewton
    _partial_: true
    momentum: 0.9
    memory: 0.0
    damping: 1.0
    trust: 1.0
  lr: 0.3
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
  local: 0.5
variation:
  _target_: wepinns.losses.variation.OneSidedVariation
model:
  _target_: wepinns.models.wepinn.WEPINN
  weights:
    conservation: 1.0
    entropy: 1.0
    tvd: 0.05
    measurements: 1.0
  quadrature:
    rule:
      _target_: wepinns.volumes.rules.gauss
      nodes: 2
    rounds: 5
    share: 0.2
  penalty:
    _target_: wepinns.losses.penalties.Roots
    first_epsilon: 0.0001
    epsilon: 0.0001
    annealing: 0.5
    wholes: false
    noise: 0.0
    local: 0.5
  variation:
    _target_: wepinns.losses.variation.OneSidedVariation
  kappas: 2
  symmetric_kappa: false
  members: 4
baseline:
  models: []
logger:
  _target_: wepinns.training.tracking.NoTracker
steps: 40
quad: 2
recipe:
  refinements: 5
  kappas: 2
  symmetric_kappa: false
  tvd: 0.05
  threads: null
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
  optimizer: gauss_newton
  network: compact
  quadrature: gauss
  sampler: lattice
  problem: tube_family
job:
  name: tube_family wepinn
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
  group: runs/tube_family
  root: .
