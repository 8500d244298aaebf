# @package _global_
# The account has the form <PROJECT>-<ID>-DEFAULT-CPU.
defaults:
  - slurm

cluster:
  max_queued: 1000

hydra:
  launcher:
    partition: compute
    qos: default-cpu
