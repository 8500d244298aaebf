launcher:
  _target_: wepinns.launch.local.Local
  jobs: 1
  apart: false
