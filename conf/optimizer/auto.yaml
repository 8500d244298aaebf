# The strategy's optimiser. Setting a key here means SOAP.
defaults:
  - soap
