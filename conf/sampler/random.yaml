# The paper's random partition, with as many cells as its even one.
_target_: wepinns.volumes.samplers.RandomPartition
space: ${by_dim:50,14,7}
time: ${by_dim:50,14,7}
