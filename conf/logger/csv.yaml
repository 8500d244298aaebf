_target_: wepinns.training.tracking.NoTracker
