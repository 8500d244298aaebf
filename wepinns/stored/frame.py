"""A stored window, and points in it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor

from wepinns.grids import look_up
from wepinns.problems.problem import Problem

Record = Mapping[str, Any]
Start = Callable[[Tensor], Tensor]
"""The state in which a window begins."""


class Frame:
    """It has the members that the manual promises to a user's feature."""

    def __init__(self, whole: Problem, window: Record, state: Start) -> None:
        self.whole, self.scales, span = whole, window["scales"], (window["start"], window["end"])
        self.problem = whole if span == (whole.start, whole.end) else whole.during(*span, state)
        self.law, self.dim, self.is_first = whole.law, whole.dim, span[0] == whole.start
        self.lower, self.extent, self.low, self.high, self.conserved = (
            torch.tensor(self.scales[key], dtype=torch.float64)
            for key in ("lower", "extent", "low", "high", "conserved")
        )
        *sides, self.duration = self.scales["extent"]
        self.spread, self.longest = self.high - self.low, max(sides)
        self.diffusivity = self.scales.get("diffusivity", 0.0)

    def to_user(self, z: Tensor) -> tuple[Tensor, Tensor]:
        at = self.lower.addcmul(z.to(self.lower), self.extent)
        return at[..., :-1], at[..., -1]

    def initial(self, z: Tensor) -> Tensor:
        return self.problem.initial(self.to_user(z)[0])


@dataclass
class At:
    """Points `z` of the unit cube, with the sizes of their members. A point is a column."""

    frame: Frame
    z: Tensor
    centre: Tensor
    radius: Tensor
    speed: Tensor | float
    diffusivity: Tensor | float
    layer: Tensor | float
    parameters: Tensor | None = None
    fronts: tuple[Tensor, ...] | None = None
    inputs: Tensor = field(init=False)

    def __post_init__(self) -> None:
        self.rows = self.z.T.to(torch.float32, memory_format=torch.contiguous_format)
        self.x, self.t, self.periodic = self.rows[:-1], self.rows[-1], self.frame.whole.periodic
        self.reach = self.speed * self.t

    @property
    def blur(self) -> Tensor | float:
        """The width that diffusion has given a front."""
        frame = self.frame
        if not frame.diffusivity:
            return 0.0
        elapsed = self.t * frame.duration + (frame.problem.start - frame.whole.start)
        width = (self.diffusivity * elapsed.relu()).sqrt().clamp(max=self.layer * frame.longest)
        return 2 * width / frame.longest

    def fan(self, signed: Tensor, distance: Tensor) -> Tensor:
        return signed / torch.hypot(distance, self.reach + 1e-9 + self.blur)

    def look_up(self, table: Tensor, rows: Tensor) -> Tensor:
        return look_up(table, rows.T, self.periodic)
