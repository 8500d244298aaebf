"""The one setting that a warning asks the user to try."""

from wepinns.results.estimate import Estimate
from wepinns.results.folder import Record
from wepinns.training import defaults
from wepinns.training.defaults import AUTO
from wepinns.training.march import March

_LONGER = 3
_FEW = 600
"""A budget below this is taken to be too small."""


def advice(config: Record, march: March, estimated: Estimate) -> str:
    """First undo a setting that is known to spoil a run, and otherwise train for longer."""
    choices, weights, asked = (
        config["choices"],
        config["model"].get("weights", {}),
        march.pacing.asked,
    )
    if choices["model"] in ("pinn", "cvpinn", "cipinn"):
        return "model=wepinn"
    if choices["recipe"] == "paper":
        return "recipe=fast"
    for term in ("conservation", "entropy"):
        if weights.get(term) == 0:
            return f"model.weights.{term}=1"
    can_march = config["model"]["_target_"] == defaults.WEPINN and defaults.marches(march.whole)
    if can_march and asked.windows == 1 and (march.pacing.newton or march.whole.dim == 1):
        return "windows=auto"
    if asked.steps != AUTO and asked.steps < _FEW:
        return "steps=auto"
    if estimated.by_entropy and weights.get("tvd") == 0:
        return "model.weights.tvd=0.03"
    return f"steps={_LONGER * march.steps_done}"
