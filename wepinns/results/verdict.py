"""Whether to trust a run, judged from its diagnostics alone."""

from collections.abc import Mapping
from typing import Any

_LIMITS = {"imbalance": 0.012, "entropy_excess": 0.003, "drift": 0.005}


def verdict(diagnostics: Mapping[str, Any]) -> dict[str, Any]:
    """`trusted` means that no check failed. It is evidence of a right answer, not proof."""
    warnings = []
    if not (value := diagnostics["imbalance"]) <= _LIMITS["imbalance"]:
        warnings.append(
            f"Not converged: the control volumes are out of balance by {value:.1%} of the "
            "solution's range. Try more steps, a wider network, or a shorter time."
        )
    if not (value := diagnostics["entropy_excess"]) <= _LIMITS["entropy_excess"]:
        warnings.append(
            f"Entropy is violated, by {value:.2%} of the solution's range: a jump may stand where "
            "a fan belongs. Try more steps, or a larger model.weights.entropy."
        )
    for name, value in diagnostics["drift"].items():
        if not value <= _LIMITS["drift"]:
            warnings.append(
                f"The total of {name} drifts by {value:.1%}, so waves may have the wrong size or "
                "speed. Try more steps, or another seed."
            )
    return {"trusted": not warnings, "warnings": warnings}
