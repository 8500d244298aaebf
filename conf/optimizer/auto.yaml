# Gauss-Newton or SOAP, by the table in docs/marching.md. Setting a key here means SOAP.
defaults:
  - soap
