_target_: wepinns.training.tracking.WandB
# null and auto leave the choice to your own W&B settings.
project: ${oc.env:WANDB_PROJECT,null}  # failing those, wepinns
entity: null
mode: auto  # online needs a login and a server that answers, or it falls back to offline
tags: []
