"""Above 1D, the fans from the curves on which the data's formulas switch."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.formulas import Formula, Parameters
from wepinns.geometry.box import Points
from wepinns.networks.features.fronts import fan
from wepinns.networks.part import Part
from wepinns.networks.query import Query, Rows
from wepinns.windows.interfaces import interfaces, is_curved
from wepinns.windows.window import Window


@dataclass(eq=False, repr=False)
class Interfaces(Part):
    """√t, which stretches the early times; each curved one's distance and direction; the fans."""

    formulas: list[str]
    axes: list[str]
    slopes: list[float]
    """Each formula over its slope is the signed distance, as a share of the box's longest side."""
    curved: list[int]
    size: float
    """That of the coordinates."""
    near: float = 0.04
    """The share of the box over which a direction is averaged."""

    @classmethod
    def of(cls, window: Window, size: float) -> Self | None:
        if not (found := interfaces(window.whole, window.spread)):
            return None
        formulas, longest = [text for text, _ in found], max(window.scales.extent[:-1])
        curved = [n for n, text in enumerate(formulas) if is_curved(window.whole, text)]
        slopes = [slope * longest for _, slope in found]
        return cls(formulas, window.problem.axes, slopes, curved, size)

    def forward(self, at: Query) -> Rows:
        problem, rows = at.window.problem, [self.size * (2 * at.t[None].sqrt() - 1)]
        x = problem.inside(at.window.to_user(at.z)[0])
        scope, longest = problem.functions, max(at.window.scales.extent[:-1])
        levels = [self.level(number, x, scope) for number in range(len(self.formulas))]
        for number in self.curved:
            # By the mean slope on the way, x² + y² − r² too gives the distance from outside.
            direction = self.direction(number, x, longest, scope)
            slope = direction.square().sum(0).sqrt().clamp(min=1)
            levels[number] = levels[number] * (2 / (1 + slope))
            rows.append(levels[number][None] / (2 * self.near))
            rows += [] if any(problem.periodic) else [direction / slope]
        signed = torch.stack(levels)
        return torch.cat([*rows, fan(signed, signed, at)])

    def level(self, number: int, x: Points, scope: Parameters | None) -> Tensor:
        formula = _compiled(self.formulas[number], *self.axes, **scope or {})
        return (formula.at(x).float() / self.slopes[number]).nan_to_num(0, 0, 0)

    def direction(
        self, number: int, x: Points, longest: float, scope: Parameters | None = None
    ) -> Float[Tensor, "dim n"]:
        nudges = (torch.eye(x.shape[-1]) * self.near * longest).to(x)[:, None]
        ahead, behind = (self.level(number, x + way * nudges, scope) for way in (1, -1))
        return ((ahead - behind) / (2 * self.near)).nan_to_num(0, 0, 0)


@lru_cache
def _compiled(text: str, /, *axes: str, **scope: Any) -> Formula:
    return Formula(text, axes, scope)
