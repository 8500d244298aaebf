_target_: wepinns.losses.penalties.Squares
