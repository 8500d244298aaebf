jobs: null  # at a time; null for one a core
launcher:
  _target_: wepinns.launch.local.Local
  jobs: ${cluster.jobs}
