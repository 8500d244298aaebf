# @package _global_
# hydra.launcher takes every setting of hydra-submitit-launcher.
defaults:
  - override /hydra/launcher: submitit_slurm

cluster:
  account: ${oc.env:SBATCH_ACCOUNT,null}
  max_jobs: 1000  # in one array; a larger sweep is split into several
  max_queued: null  # a user's limit over all arrays; past it, a SLURM job does several in turn
  launcher:
    _target_: wepinns.launch.slurm.SlurmArray
    max_jobs: ${cluster.max_jobs}
    max_queued: ${cluster.max_queued}
    settings: ${hydra.launcher}

hydra:
  launcher:
    account: ${cluster.account}
    submitit_folder: unused  # Logs go to slurm/ in the sweep's folder.
    timeout_min: 120
    cpus_per_task: 2
    mem_gb: 6
    max_num_timeout: 20  # how often a job may requeue itself at its time limit
    additional_parameters: {requeue: true}
