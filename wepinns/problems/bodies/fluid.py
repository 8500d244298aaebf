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
from wepinns.geometry.box import Box, Points
from wepinns.problems.bodies.body import Body

SIDES = 4
_TOUCHING = 1e-9
"""Of the domain's longest side."""


@dataclass(frozen=True)
class Ring:
    """A closed line with the fluid on its left. Its last point repeats the first."""

    points: Float[np.ndarray, "n+1 2"]
    owners: Int[np.ndarray, " n"]
    """What each segment lies on: the number of a side, or `SIDES` plus that of a body."""

    @property
    def lengths(self) -> Float[np.ndarray, " n"]:
        return np.abs(self._steps)

    @property
    def turns(self) -> Float[np.ndarray, " n"]:
        """The angle to the left at the start of each segment."""
        return np.angle(self._steps / np.roll(self._steps, 1))

    @property
    def _steps(self) -> np.ndarray:
        return np.diff(self.points, axis=0) @ [1, 1j]


class Fluid:
    def __init__(self, box: Box, bodies: Sequence[Body]) -> None:
        self.bodies, self._corners = bodies, torch.stack([box.lower, box.upper]).numpy()
        self._touching = _TOUCHING * float((box.upper - box.lower).max())
        self.solid = shapely.union_all([self._snapped(body.shape) for body in bodies])
        region = shapely.box(*self._corners.flatten()).difference(self.solid)
        parts = [it for it in shapely.get_parts(region) if it.area > self._touching * it.length]
        if not parts:
            names = ", ".join(body.name for body in bodies)
            raise InputError(
                f"{names}: the whole domain is covered, and no room is left for a flow"
            )
        region = shapely.remove_repeated_points(shapely.union_all(parts), self._touching)
        self.region = shapely.orient_polygons(region)
        shapely.prepare(self.solid)
        for number, body in enumerate(bodies):
            if not len(self.wetted(number)):
                raise InputError(f"{body.name}: it is wholly hidden by the other bodies")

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
        points = x.detach().cpu().numpy().clip(*self._corners)
        inside = shapely.contains_xy(self._core, points[..., 0], points[..., 1])
        return torch.as_tensor(inside, device=x.device)

    def nearest(self, x: Points) -> Points:
        """The points, with those inside a body moved to its wetted outline."""
        inside, moved = self.in_body(x), x.clone()
        ways = shapely.shortest_line(self.region, shapely.points(x[inside].detach().cpu().numpy()))
        moved[inside] = x.new_tensor(shapely.get_coordinates(ways)[::2])
        return moved

    @cached_property
    def _core(self) -> shapely.Geometry:
        """It reaches past the sides, since an edge of a body that lies on one is not wetted."""
        beyond = shapely.box(*(2 * self._corners - self._corners[::-1]).flatten())
        core = beyond.difference(self.region.buffer(self._touching, join_style="mitre"))
        shapely.prepare(core)
        return core

    def _snapped(self, shape: shapely.Geometry) -> shapely.Geometry:
        """A body that ends on a side, to within rounding, must leave no film of fluid there."""

        def onto_sides(points: np.ndarray) -> np.ndarray:
            for corner in self._corners:
                points = np.where(abs(points - corner) < self._touching, corner, points)
            return points

        snapped = shapely.transform(shape, onto_sides)
        return shapely.make_valid(snapped, method="structure", keep_collapsed=False)

    def _owners(self, points: np.ndarray) -> np.ndarray:
        middles = (points[:-1] + points[1:]) / 2
        distances = [
            *np.abs(middles[:, None] - self._corners).transpose(2, 1, 0).reshape(SIDES, -1)
        ]
        for body in self.bodies:
            shapely.prepare(outline := body.shape.boundary)
            is_on = shapely.dwithin(outline, shapely.points(middles), 4 * self._touching)
            distances.append(np.where(is_on, -1, np.inf))
        return np.argmin(distances, 0)
