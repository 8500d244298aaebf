# The strategy's optimiser, which takes any key that you set here.
defaults:
  - soap
