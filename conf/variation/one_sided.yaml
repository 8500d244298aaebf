# Oleinik's bound on the rise of the wave speed.
_target_: wepinns.losses.variation.OneSidedVariation
