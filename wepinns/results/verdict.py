"""Whether to trust a run, from its estimated error and from its reference if it has one."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

from wepinns.results.estimate import Estimate

LIMIT = 0.05
"""No run is trusted that may have a variable more wrong than this."""
_UNDERESTIMATE = 3
"""The true error may be so many times the estimate."""


def verdict(estimate: Estimate, evaluation: Mapping[str, Any], advice: str) -> dict[str, Any]:
    """The reference decides where it is sure enough either way, and the estimate the rest."""
    faults = {}
    places = {"": evaluation}
    if near := evaluation.get("near_bodies"):
        places[" near the bodies"] = near
    for (name, estimated), (place, scores) in product(estimate.errors.items(), places.items()):
        distance = scores.get("worst_error", {}).get(name, math.nan)
        its_error = scores.get("reference_error", {}).get(name, 0)
        if distance - its_error > LIMIT:
            faults[f"{name} is {_percent(distance)} from the reference{place}"] = 1 + distance
        elif (
            not math.hypot(distance, its_error) <= LIMIT and not estimated <= LIMIT / _UNDERESTIMATE
        ):
            faults[f"the error of {name} is estimated at {_percent(estimated)}"] = min(estimated, 1)
    if not faults:
        return {"trusted": True, "warnings": []}
    cause = (
        "Entropy is violated, so a jump may stand where a fan belongs"
        if estimate.by_entropy
        else "Not converged"
    )
    worst = " and ".join(sorted(faults, key=lambda fault: -faults[fault])[:2])
    warning = f"{cause}: {worst}. It goes wrong mostly in {estimate.doubt.place()}. Try {advice}."
    return {"trusted": False, "warnings": [warning]}


def overruled(judged: Mapping[str, Any], warnings: list[str]) -> dict[str, Any]:
    """A verdict with these warnings before its own."""
    return {
        "trusted": judged["trusted"] and not warnings,
        "warnings": warnings + judged["warnings"],
    }


def _percent(share: float) -> str:
    return f"{share:.1%}" if share < 0.1 else f"{share:.0%}" if share < 2 else "over 200%"
