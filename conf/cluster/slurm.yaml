# @package _global_
# hydra.launcher takes every setting of hydra-submitit-launcher.
defaults:
  - override /hydra/launcher: submitit_slurm

cluster:
  account: ${oc.env:SBATCH_ACCOUNT,null}
  jobs: null  # at a time in each SLURM job; null fills a node of a listed partition, or else is 1
  max_jobs: 1000  # tasks in the array, each a worker that takes job after job
  max_queued: null  # a user's limit on SLURM jobs, which the array keeps within
  qos: {}  # by name, the most hours, nodes, cores and gpus; see toubkal.yaml
  partitions: {}  # by name, the cores, mem_gb and gpus of a node
  launcher:
    _target_: wepinns.launch.slurm.SlurmArray
    jobs: ${cluster.jobs}
    max_jobs: ${cluster.max_jobs}
    max_queued: ${cluster.max_queued}
    qos: ${cluster.qos}
    partitions: ${cluster.partitions}
    settings: ${hydra.launcher}

hydra:
  launcher:
    account: ${cluster.account}
    submitit_folder: unused  # Logs go to slurm/ in the sweep's folder.
    timeout_min: 120
    cpus_per_task: -1  # for one job; -1 fits it
    mem_gb: -1  # likewise
    max_num_timeout: 20  # how often a job may requeue itself at its time limit
    additional_parameters: {requeue: true}
