"""The course of a training: a first-order optimiser on a falling rate, then perhaps L-BFGS."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from torch import Tensor
from torch.optim import LBFGS, Optimizer

from wepinns.settings import Fraction, NonNegative, Positive

_PATIENCE, _LEAST_GAIN = 20, 1e-3


def has_stalled(losses: Sequence[float]) -> bool:
    """Whether the last steps of L-BFGS have together lowered its loss by next to nothing."""
    return len(losses) > _PATIENCE and not losses[-1] < (1 - _LEAST_GAIN) * losses[-1 - _PATIENCE]


@dataclass(frozen=True)
class Schedule:
    """Every length is a share of the steps, so the schedule stretches to any budget."""

    method: Callable[..., Optimizer]
    lr: Positive
    final_lr: NonNegative = 0.0
    decay: Literal["linear", "cosine"] = "linear"
    warmup: Fraction = 0.0
    hold: Fraction = 0.0
    """The share of the steps before the rate begins to fall."""
    lbfgs: NonNegative = 0.0
    """L-BFGS steps for each first-order step."""

    def optimizers(self, parameters: Sequence[Tensor]) -> list[Optimizer]:
        first = self.method(parameters, lr=self.lr)
        if not self.lbfgs:
            return [first]
        # One iteration a step, so that any step can be resumed. The default tolerances would
        # stop it at once on a small loss.
        second = LBFGS(
            parameters,
            max_iter=1,
            max_eval=25,
            history_size=50,
            tolerance_grad=0,
            tolerance_change=1e-14,
            line_search_fn="strong_wolfe",
        )
        return [first, second]

    def first_order_steps(self, steps: int) -> int:
        """L-BFGS gets two steps or none: its last one only judges the others."""
        if not self.lbfgs or steps < 3:
            return steps
        return max(1, min(steps - 2, round(steps / (1 + self.lbfgs))))

    def rate(self, step: int, steps: int) -> float:
        steps = self.first_order_steps(steps)
        progress = max(0.0, step / steps - self.hold) / (1 - self.hold)
        left = 1 - progress if self.decay == "linear" else (1 + math.cos(math.pi * progress)) / 2
        warm = min(1, (step + 1) / (self.warmup * steps + 1))
        return warm * (self.final_lr + left * (self.lr - self.final_lr))
