# `auto` follows from the problem's data, never its name: see strategy/auto.yaml.
# ${by_dim:a,b,c} picks by the problem's space dimension, and ${by_law:a,b} between a scalar law
# and a system. ${if_brief:a} is a for a trial of at most 100 steps, and otherwise null.
defaults:
  - _self_
  - problem: sod
  - strategy: auto
  - sampler: lattice
  - quadrature: gauss
  - network: compact
  - optimizer: auto
  - penalty: roots
  - variation: one_sided
  - model: auto
  - baseline: none
  - logger: wandb
  - cluster: none
  - recipe: fast
  - experiment: null

seed: 0
tolerance: auto  # the relative L1 error to aim for, in every variable at the end
windows: 1  # stretches of time, each with a network of its own
sensitivities: []  # parameters by which a tracked run also finds its derivatives
start_from: null  # a finished run to go on from, to a later end or a smaller tolerance
resume: null  # a run or a sweep to carry on
report: true  # false skips a run's figures and page, which wepinns-report can make later
optimized_metric: l1  # what hydra/sweeper=optuna tunes for: a column of summary.csv

data:
  _target_: wepinns.training.data.Resampling

reference:
  method: auto  # exact if one applies, else muscl; godunov is the paper's first-order scheme
  cells: ${by_dim:null,${if_brief:96},${if_brief:24}}  # null: as docs/method/error-estimate.md lists
  brief: ${if_brief:true}

trainer:
  accelerator: auto
  devices: 1
  num_nodes: 1
  threads: ${recipe.threads}
  checkpoint_seconds: 15
  deterministic: false  # true or warn: Lightning's flag, for repeatable runs on a GPU

hydra:
  job:
    name: wepinns
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}
  sweep:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}-sweep
