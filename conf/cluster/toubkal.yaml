# @package _global_
# The account has the form <PROJECT>-<ID>-DEFAULT-CPU.
# The limits are from DOCS/2-Resources.md of HPC-TOUBKAL/TUTORIALS on GitHub.
defaults:
  - slurm

cluster:
  max_queued: 1000
  qos:
    default-cpu: {hours: 36, nodes: 64, cores: 3584}
    low-cpu: {hours: 12, nodes: 16}
    long-cpu: {hours: 672, nodes: 32, cores: 1792}
    large-cpu: {hours: 36, nodes: 128, cores: 7168}
    himem-cpu: {hours: 36, cores: 112}
    default-gpu: {hours: 24, nodes: 1, cores: 64, gpus: 2}
    low-gpu: {hours: 12, nodes: 4}
    long-gpu: {hours: 168, nodes: 2, cores: 256, gpus: 8}
    intr: {hours: 1, nodes: 3, gpus: 1}
  partitions:
    compute: {cores: 56, mem_gb: 186, gpus: 0}
    himem: {cores: 112, mem_gb: 1500, gpus: 0}
    gpu: {cores: 128, mem_gb: 1000, gpus: 4}

hydra:
  launcher:
    partition: compute
    qos: default-cpu
