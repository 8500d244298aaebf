# Gauss-Newton where a 1D run marches in time, and otherwise SOAP. Setting a key here means SOAP.
defaults:
  - soap
