"""Inputs that tell a 2D network where its bodies are, and where steady waves start."""

import math
from dataclasses import dataclass
from typing import Self

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.geometry.segments import distance
from wepinns.networks.features.fronts import fan
from wepinns.networks.part import Part
from wepinns.networks.query import Query, Rows
from wepinns.volumes.surroundings import surroundings
from wepinns.windows.window import Window

_TICKS = 1025
_JUMP = 0.05
"""Of a variable's range."""
_MOST_JUMPS = 4
_NEAR = 0.3
"""Of the bodies' size."""


def landmarks(window: Window) -> Float[Tensor, "n 3"]:
    """Each body, corner and nose, and each jump of the sides' data: x and y, and a radius.

    Places are in the unit box, and radii are shares of its longest side.
    """
    around, extent = surroundings(window.problem), window.extent[:-1]
    wholes = [[*box.mean(0), 0.7 * (box[1] - box[0]).max()] for box in around.bounds]
    tips = around.tips * around.tips.new_tensor([1, 1, 2])
    found = torch.cat([extent.new_tensor(wholes).view(-1, 3), tips, _jumps(window)])
    return torch.cat([(found[:, :2] - window.lower[:-1]) / extent, found[:, 2:] / extent.max()], 1)


def _jumps(window: Window) -> Float[Tensor, "n 3"]:
    """Where the state beyond the sides jumps, on a walk round the box."""
    problem, points, states = window.problem, [], []
    (x0, y0), (x1, y1) = problem.lower.tolist(), problem.upper.tolist()
    corners = problem.lower.new_tensor([[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]])
    ticks = torch.linspace(0, 1, _TICKS, dtype=corners.dtype)[:, None]
    for number, start, end in zip((2, 1, 3, 0), corners, corners[1:], strict=False):
        side, x = problem.sides[number], start.lerp(end, ticks)
        state = problem.prescribed(side, x, x[:, 0] * 0 + problem.end, window.whole.initial(x))
        has_state = side.condition.has_data or side.condition.is_closed
        points.append(x)
        states.append(problem.without_bodies(x, state if has_state else state * torch.nan))
    x, state = torch.cat(points), torch.cat(states) / window.spread
    heights, at = (state.roll(-1, 0) - state).abs().amax(1).nan_to_num().topk(_MOST_JUMPS)
    places = ((x + x.roll(-1, 0)) / 2)[at[heights > _JUMP].sort().values]
    return torch.cat([places, 0 * places[:, :1]], 1)


@dataclass(eq=False, repr=False)
class Landmarks(Part):
    """The direction from each, which fades within its radius; and how near one with a radius is.

    A corner's steady waves depend on the direction alone. Far away, the plane folds into a disc,
    and the flow of a source or a vortex is one of the inputs.
    """

    places: Float[Tensor, "2 n 1"]
    radii: Float[Tensor, "n 1"]
    sides: Float[Tensor, "2 1 1"]
    """Those of the box, over the longest."""
    spreads: bool
    """Whether a corner's waves have yet to spread from it."""

    @classmethod
    def of(cls, window: Window) -> Self | None:
        found, extent = landmarks(window), window.extent[:-1, None, None]
        spreads = window.is_first and not window.problem.is_steady
        parts = found[:, :2].T[..., None], found[:, 2:], extent / extent.max()
        return cls(*parts, spreads) if len(found) else None

    def forward(self, at: Query) -> Rows:
        places = torch.stack(at.sizes.fronts) if at.sizes.fronts else self.places
        offsets = list((at.z[:, :2].T[:, None] - places).float())
        apart = list(offsets)
        for axis in (axis for axis in (0, 1) if at.window.problem.periodic[axis]):
            apart[axis] = (math.pi * offsets[axis]).sin() / math.pi
            offsets[axis] = apart[axis] * (math.pi * offsets[axis]).cos()
        way, radii = torch.stack(offsets) * self.sides.float(), self.radii.float()
        away = torch.hypot(*(torch.stack(apart) * self.sides.float()))
        softened = torch.hypot(away, radii + 1e-9 + at.blur)
        is_round, directions = radii[:, 0] > 0, way / softened
        near = (radii / softened)[is_round]
        rows = [directions, near[None], directions[:, is_round] * near]
        rows += [fan(way[:, ~is_round], away[~is_round], at)] * self.spreads
        return torch.cat([part.flatten(0, 1) for part in rows])


@dataclass(eq=False, repr=False)
class WallDistance(Part):
    """How far the nearest body is. At first its waves are a function of that over the time."""

    segments: Float[Tensor, "n 2 2"]
    near: float
    spreads: bool

    @classmethod
    def of(cls, window: Window) -> Self:
        around, extent = surroundings(window.problem), window.extent[:-1]
        segments = around.segments
        for period in extent.diag()[window.problem.periodic]:
            segments = torch.cat([segments - period, segments, segments + period])
        return cls(segments, _NEAR * around.size, window.is_first and not window.problem.is_steady)

    def forward(self, at: Query) -> Rows:
        away = distance(at.window.to_user(at.z)[0], self.segments).float()[None]
        rows = [2 * away / (away + self.near) - 1]
        share = away / max(at.window.scales.extent[:-1])
        return torch.cat(rows + [2 * fan(share, share, at) - 1] * self.spreads)
