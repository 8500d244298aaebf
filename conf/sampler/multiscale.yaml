# The paper's random boxes. Their sides are between two shares of the domain's.
_target_: wepinns.volumes.samplers.Multiscale
volumes: ${by_dim:2500,2500,200}
smallest: 0.02
largest: 0.5
