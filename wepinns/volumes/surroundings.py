"""The lengths of a 2D flow round its bodies: near and far, sharp and round."""

from functools import cached_property, lru_cache

import numpy as np
import shapely
import torch
from jaxtyping import Bool, Float
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.geometry.segments import distance
from wepinns.problems.bodies.fluid import SIDES, Fluid, Ring
from wepinns.problems.problem import Problem

_FAITHFUL = 5e-4
"""Distances are from an outline that is simplified to within this share of the bodies' size."""
_CORNER, _LONG, _SHARP = np.radians(3), 0.03, np.radians(45)
"""A corner turns by the first between segments of that share of the size, or by the last."""
_NOSE = 0.1
"""A bend is a nose if its radius is below this share of the size."""
_MOST_TIPS = 8
_GROWTH = 0.25
"""Far away, cells grow by this power faster than the distance, since little happens there."""
_TIP = 0.01
"""Cells shrink towards a corner as if its radius were this share of the size. Coarser ones would
not see a flow that turns round a trailing edge, and so would not fix the lift."""
_FOR_TIPS = 0.5
"""They add at most this share to the points, or many corners would starve the rest."""
_TILE = 0.15
"""Of the spacing."""


class Surroundings:
    """All is in the user's units. With no body, the size is the domain's shorter side."""

    def __init__(self, fluid: Fluid, closed: tuple[bool, ...]) -> None:
        self.rings, self._fluid, self._closed = fluid.rings, fluid, closed
        self.corners = np.reshape(fluid.region.bounds, (2, 2))
        self.shortest, self.longest = sorted(np.ptp(self.corners, axis=0).tolist())
        walls = [w for w in map(fluid.wetted, range(len(fluid.bodies))) if len(w)]
        self.bounds = [np.stack([wall.min((0, 1)), wall.max((0, 1))]) for wall in walls]
        """Of each body's wetted outline."""
        sizes = [np.ptp(bounds, axis=0).max() for bounds in self.bounds]
        self.size = float(max(sizes, default=self.shortest))
        lines = [shapely.line_merge(shapely.multilinestrings(wall)) for wall in walls]
        lines = shapely.get_parts(shapely.simplify(lines, _FAITHFUL * self.size)) if lines else []
        pairs = [np.stack([x[:-1], x[1:]], 1) for x in map(shapely.get_coordinates, lines)]
        self.segments = torch.tensor(np.concatenate([np.empty((0, 2, 2)), *pairs]))

    def clearance(self, x: Points) -> Float[Tensor, "..."]:
        """The distance from the nearest body, and never more than the true one."""
        return (distance(x, self.segments) - _FAITHFUL * self.size).clamp(0, self.longest)

    def length(self, clearance: Tensor) -> Tensor:
        """Over which the flow changes, that far from a body."""
        return (self.size / 2 + clearance).clamp(max=self.shortest)

    def spacing(self, x: Points) -> Float[Tensor, "..."]:
        """How large a cell should be there, up to a factor."""
        usual, extra = self._densities(x)
        return (usual + self._quadtree[-1] * extra).rsqrt()

    @cached_property
    def tiles(self) -> tuple[Tensor, Tensor, Tensor]:
        """To draw points from: their corners and sides, and each one's area in spacings."""
        corners, sides, _ = self._quadtree
        return corners, sides, sides.prod(1) / self.spacing(corners + sides / 2) ** 2

    def _densities(self, x: Points) -> tuple[Tensor, Tensor]:
        """Of points, by the distance from the bodies, and what the tips would add to that."""
        away = self.clearance(x)
        usual = spacing = (self.size / 2 + away) * (1 + away / self.size) ** _GROWTH
        for *tip, radius in self.tips.tolist():
            near = (x - x.new_tensor(tip)).norm(dim=-1) + radius + _TIP * self.size
            spacing = spacing.minimum(2 * near * (1 + near / self.size))
        return usual**-2, spacing**-2 - usual**-2

    @cached_property
    def _quadtree(self) -> tuple[Tensor, Tensor, float]:
        """Its tiles' corners and sides, and the share of their points that the tips are granted."""
        (lower, upper), found = torch.tensor(self.corners), []
        counts = (16 * (upper - lower) / self.shortest).round().clamp(max=256)
        side, quarters = (upper - lower) / counts, torch.cartesian_prod(*[torch.arange(2)] * 2)
        corners = lower + side * torch.cartesian_prod(*map(torch.arange, counts.tolist()))
        while len(corners):
            is_small = side.max() <= _TILE * torch.add(*self._densities(corners + side / 2)).rsqrt()
            found.append((corners[is_small], side.expand(int(is_small.sum()), -1)))
            side = side / 2
            corners = (corners[~is_small, None] + quarters * side).flatten(0, 1)
        corners, sides = map(torch.cat, zip(*found, strict=True))
        is_wet = ~self._fluid.in_body(corners[:, None] + quarters * sides[:, None]).all(1)
        corners, sides = corners[is_wet], sides[is_wet]
        usual, extra = (float(sides.prod(1) @ of) for of in self._densities(corners + sides / 2))
        return corners, sides, min(1.0, _FOR_TIPS * usual / (extra + 1e-300))

    def is_corner(self, ring: Ring) -> Bool[np.ndarray, " n"]:
        """At the start of each segment."""
        lengths, turns = ring.lengths, ring.turns
        is_long = np.minimum(lengths, np.roll(lengths, 1)) > _LONG * self.size
        meets = ring.owners != np.roll(ring.owners, 1)
        return meets | (np.abs(turns) > np.where(is_long, _CORNER, _SHARP))

    @cached_property
    def tips(self) -> Float[Tensor, "tips 3"]:
        """The centre and the radius of each corner or nose. Waves start there."""
        found, bends = [], []
        for ring in self.rings:
            lengths, turns, points = ring.lengths, ring.turns, ring.points[:-1]
            side = np.minimum(ring.owners, np.roll(ring.owners, 1))
            on_body = np.maximum(ring.owners, np.roll(ring.owners, 1)) >= SIDES
            # A wall is a mirror, in which a body that meets it squarely has no corner.
            mirrored = np.append(self._closed, False)[side.clip(max=SIDES)]
            bend = np.where(side < SIDES, mirrored * np.abs(np.sin(2 * turns)) / 2, np.abs(turns))
            is_corner = self.is_corner(ring)
            for n in np.flatnonzero(on_body & is_corner & (bend > _CORNER)):
                found.append([*points[n], 0.0])
                bends.append(bend[n])
            curvature = -2 * turns / (lengths + np.roll(lengths, 1)) * (on_body & ~is_corner)
            while curvature[n := curvature.argmax()] * _NOSE * self.size > 1:
                along = ring.points[n + 1] - points[n - 1]
                inward = np.array([along[1], -along[0]]) / np.hypot(*along)
                found.append([*points[n] + inward / curvature[n], 1 / curvature[n]])
                near = np.hypot(*(points - points[n]).T) < 2 * _NOSE * self.size
                bends.append(abs(turns[near].sum()))
                curvature[near] = 0
        kept = np.sort(np.argsort(bends, kind="stable")[::-1][:_MOST_TIPS])
        tips = np.reshape(found, (-1, 3))[kept]
        return torch.tensor(tips[np.lexsort((tips[:, 1], tips[:, 0]))])


def surroundings(problem: Problem) -> Surroundings:
    assert problem.fluid
    return _shared(problem.fluid, tuple(side.condition.is_closed for side in problem.sides))


_shared = lru_cache(maxsize=1024)(Surroundings)
