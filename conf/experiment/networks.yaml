# @package _global_
# Four architectures on the same inputs, at default settings.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: sod,burgers_sine,wall_reflection,signal
      network: compact,fourier,siren,pirate
      seed: 0,1,2
      report: false
