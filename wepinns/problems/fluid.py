"""What the bodies leave of a 2D domain, and its outline."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor

from wepinns.errors import InputError
from wepinns.problems.body import Body
from wepinns.problems.box import Box, Points

SIDES = 4
_TOUCHING = 1e-9
"""Of the domain's longest side."""


@dataclass(frozen=True)
class Ring:
    """A closed line with the fluid on its left. Its last point repeats the first."""

    points: Float[np.ndarray, "n+1 2"]
    owners: Int[np.ndarray, " n"]
    """What each segment lies on: the number of a side, or `SIDES` plus that of a body."""


class Fluid:
    def __init__(self, box: Box, bodies: Sequence[Body]) -> None:
        self.bodies, self._corners = bodies, torch.stack([box.lower, box.upper]).numpy()
        self._touching = _TOUCHING * float((box.upper - box.lower).max())
        self.solid = shapely.union_all([body.shape for body in bodies])
        region = shapely.box(*self._corners.flatten()).difference(self.solid)
        if region.is_empty:
            raise InputError("they cover the whole domain, and leave no room for a flow")
        self.region = shapely.orient_polygons(shapely.simplify(region, self._touching))
        shapely.prepare(self.solid)

    @cached_property
    def rings(self) -> list[Ring]:
        lines = shapely.get_rings(shapely.get_parts(self.region))
        return [
            Ring(points, self._owners(points)) for points in map(shapely.get_coordinates, lines)
        ]

    def wetted(self, number: int) -> Float[np.ndarray, "n 2 2"]:
        """The start and the end of each segment of a body's outline that the fluid touches."""
        return np.concatenate(
            [
                np.stack([ring.points[:-1], ring.points[1:]], 1)[ring.owners == SIDES + number]
                for ring in self.rings
            ]
        )

    def in_body(self, x: Points) -> Bool[Tensor, "..."]:
        """A point on an outline, to within rounding, is still in the fluid."""
        inside = shapely.contains_xy(self._core, *x.detach().cpu().numpy().T).T
        return torch.as_tensor(inside, device=x.device)

    @cached_property
    def _core(self) -> shapely.Geometry:
        core = self.solid.buffer(-self._touching, join_style="mitre")
        shapely.prepare(core)
        return core

    def _owners(self, points: np.ndarray) -> np.ndarray:
        middles = (points[:-1] + points[1:]) / 2
        distances = [
            *np.abs(middles[:, None] - self._corners).transpose(2, 1, 0).reshape(SIDES, -1)
        ]
        distances += [
            shapely.distance(body.shape, shapely.points(middles)) - self._touching
            for body in self.bodies
        ]
        return np.argmin(distances, 0)
