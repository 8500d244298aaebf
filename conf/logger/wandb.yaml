_target_: wepinns.training.tracking.WandB
project: ${oc.env:WANDB_PROJECT,wepinns}
entity: null
mode: auto  # online if logged in and the server answers, else offline
tags: []
