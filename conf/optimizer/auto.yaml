# The strategy's optimiser, which takes the schedule that you set here. Name it to set its method.
defaults:
  - soap
