"""The plainest inputs: where a point is, and what the problem says there."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from wepinns.grids import look_up
from wepinns.networks.part import Part
from wepinns.networks.query import Query, Rows


@dataclass(eq=False, repr=False)
class Coordinates(Part):
    """Each within ±`size`, or a sine and a cosine along a periodic axis."""

    size: float

    def forward(self, at: Query) -> Rows:
        centred, periodic = 2 * at.rows - 1, at.window.problem.periodic
        if not any(periodic):
            return self.size * centred
        rows = []
        for row, wraps in zip(centred.split(1), [*periodic, False], strict=True):
            rows += [(math.pi * row).sin(), (math.pi * row).cos()] if wraps else [row]
        return self.size * torch.cat(rows)


@dataclass(eq=False, repr=False)
class Parameters(Part):
    """Which member of a family a point belongs to."""

    def forward(self, at: Query) -> Rows:
        assert at.sizes.parameters is not None
        return at.sizes.parameters.expand(-1, len(at.t))


@dataclass(eq=False, repr=False)
class Coefficients(Part):
    """How the equation varies in space. A solution tends to jump or bend where that does."""

    table: Tensor

    def forward(self, at: Query) -> Rows:
        unit = at.z[:, :-1].to(self.table)
        return 2 * look_up(self.table, unit, at.window.problem.periodic).float() - 1
