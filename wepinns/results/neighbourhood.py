"""The fluid round bodies that are too small for an even grid of the domain to see."""

import numpy as np
import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.geometry.box import Box
from wepinns.problems.problem import Problem

_SMALL = 0.1
"""Of the domain's area."""
_FINE = 20_001


def neighbourhoods(problem: Problem) -> list[Box]:
    """What lies within its own size of each body, unless that is much of the domain."""
    if not problem.fluid:
        return []
    boxes = []
    for wetted in map(problem.fluid.wetted, range(len(problem.bodies))):
        low, high = torch.tensor(wetted).flatten(0, 1).aminmax(dim=0)
        size = (high - low).max()
        boxes.append(_box(problem, low - size, high + size))
    return [box for box in boxes if _area(box) < _SMALL * _area(problem)]


def view(problem: Problem) -> Box:
    """What a figure shows."""
    boxes = neighbourhoods(problem)
    if not boxes or len(boxes) < len(problem.bodies):
        return problem
    corners = torch.stack([corner for box in boxes for corner in (box.lower, box.upper)])
    return _box(problem, *corners.aminmax(dim=0))


def stretched(problem: Problem, shares: Float[Tensor, " n"]) -> list[Float[Tensor, " n"]]:
    """Ticks along each axis at these shares of the way: even near the bodies, and wider beyond."""
    boxes, ticks = neighbourhoods(problem), []
    for axis, (low, high) in enumerate(zip(problem.lower, problem.upper, strict=True)):
        if not boxes:
            ticks.append(low.lerp(high, shares))
            continue
        spans = np.array([[box.lower[axis], box.upper[axis]] for box in boxes])
        middle, half = spans.mean(1, keepdims=True), np.diff(spans) / 2
        # A table of even steps could miss a small body altogether.
        reach = np.arcsinh(float(high - low) / half)
        x = middle + half * np.sinh(reach * np.linspace(-1, 1, _FINE))
        x = np.unique(x.clip(float(low), float(high)))
        density = (np.maximum(abs(x - middle) / half, 1) ** -2.5 / half).sum(0)
        below = np.append(0, np.cumsum(np.diff(x) * (density[1:] + density[:-1])))
        ticks.append(torch.tensor(np.interp(shares.numpy(), below / below[-1], x)))
    return ticks


def _box(problem: Problem, low: Tensor, high: Tensor) -> Box:
    spans = torch.stack([low.maximum(problem.lower), high.minimum(problem.upper)], 1)
    return Box(dict(zip(problem.axes, spans.tolist(), strict=True)))


def _area(box: Box) -> float:
    return float((box.upper - box.lower).prod())
