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
  boundary: unknown
  times: null
  source: null
  name: unknown_start
  law:
    name: scalar
    flux: u*(1 - u)
  domain:
    x:
    - 0
    - 1
    t:
    - 0
    - 0.6
  initial: unknown
  measurements:
    name: detectors
    noise: 0.01
    table:
      x:
      - 0.2
      - 0.5
      - 0.8
      - 0.2
      - 0.5
      - 0.8
      - 0.2
      - 0.5
      - 0.8
      - 0.2
      - 0.5
      - 0.8
      - 0.2
      - 0.5
      - 0.8
      - 0.2
      - 0.5
      - 0.8
      - 0.2
      - 0.5
      - 0.8
      - 0.2
      - 0.5
      - 0.8
      - 0.2
      - 0.5
      - 0.8
      - 0.2
      - 0.5
      - 0.8
      - 0.2
      - 0.5
      - 0.8
      - 0.2
      - 0.5
      - 0.8
      t:
      - 0.05
      - 0.05
      - 0.05
      - 0.1
      - 0.1
      - 0.1
      - 0.15
      - 0.15
      - 0.15
      - 0.2
      - 0.2
      - 0.2
      - 0.25
      - 0.25
      - 0.25
      - 0.3
      - 0.3
      - 0.3
      - 0.35
      - 0.35
      - 0.35
      - 0.4
      - 0.4
      - 0.4
      - 0.45
      - 0.45
      - 0.45
      - 0.5
      - 0.5
      - 0.5
      - 0.55
      - 0.55
      - 0.55
      - 0.6
      - 0.6
      - 0.6
      u:
      - 0.3783
      - 0.3675
      - 0.2312
      - 0.3717
      - 0.3746
      - 0.2388
      - 0.3644
      - 0.3808
      - 0.247
      - 0.3565
      - 0.3863
      - 0.2557
      - 0.3479
      - 0.3909
      - 0.2649
      - 0.3389
      - 0.3946
      - 0.2744
      - 0.3296
      - 0.3974
      - 0.2842
      - 0.3199
      - 0.3992
      - 0.2942
      - 0.31
      - 0.4
      - 0.3042
      - 0.3
      - 0.3997
      - 0.3141
      - 0.29
      - 0.3985
      - 0.3239
      - 0.2801
      - 0.3964
      - 0.3335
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
  bumps: auto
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
    momentum: 0.85
    memory: 0.0
    damping: 1.0
    trust: 1.0
  lr: 0.5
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
  problem: unknown_start.yaml
job:
  name: unknown_start wepinn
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
  group: runs/unknown_start
  root: .
