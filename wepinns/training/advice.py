"""The one setting that a warning asks the user to try."""

from wepinns.results.estimate import Estimate
from wepinns.results.folder import Record
from wepinns.training.march import March
from wepinns.training.strategy import AUTO

_LONGER = 3
_FEW = 600
"""A budget below this is taken to be too small."""


def advice(config: Record, march: March, estimated: Estimate) -> str:
    """First undo a setting that is known to spoil a run, and otherwise train for longer."""
    choices, weights, asked = (
        config["choices"],
        config["model"].get("weights", {}),
        march.controller.asked,
    )
    if choices["model"] in ("pinn", "cvpinn", "cipinn"):
        return "model=wepinn"
    if choices["recipe"] == "paper":
        return "recipe=fast"
    for term in ("conservation", "entropy"):
        if weights.get(term) == 0:
            return f"model.weights.{term}=1"
    if asked.windows == 1 and march.controller.strategy.name == "marching":
        return "windows=auto"
    if asked.steps != AUTO and asked.steps < _FEW:
        return "steps=auto"
    if estimated.by_entropy and weights.get("tvd") == 0:
        return "model.weights.tvd=0.03"
    if march.controller.steers and asked.tolerance and march.records[-1].work < 1:
        return f"tolerance={asked.tolerance / 10:g}"
    return f"steps={_LONGER * march.steps_done}"
