# @package _global_
# The account has the form <PROJECT>-<ID>-DEFAULT-GPU. A user may hold two GPUs, on one node.
defaults:
  - toubkal

hydra:
  launcher:
    partition: gpu
    qos: default-gpu
    gres: gpu:${trainer.devices}
    array_parallelism: 2
