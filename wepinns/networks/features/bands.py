"""Bands round a curved jump: its waves stay roughly parallel to it, as Huygens' principle has it.

So a window's start is surveyed along the distance from that jump, for its fronts and its slopes.
Distances are shares of the box's longest side.
"""

from dataclasses import dataclass
from typing import Self

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.grids import look_up
from wepinns.networks.features.fronts import SHARP, WIDENING
from wepinns.networks.features.radial_basis import OVERLAP, equal_parts, gaussian
from wepinns.networks.part import Part
from wepinns.networks.query import Query, Rows
from wepinns.windows.fronts import steep_places
from wepinns.windows.grids import fine_grid
from wepinns.windows.interfaces import curved_interfaces, signed_distance
from wepinns.windows.motion import Motion
from wepinns.windows.window import FAINT, Window

_MOST_BANDS = 2


@dataclass(eq=False, repr=False)
class Band(Part):
    """What a 1D network is told of x: moving Gaussians, and a step and a fan for each front.

    After the Gaussians comes the direction away from the jump.
    """

    table: Tensor
    """The signed distance, and the direction in which it grows."""
    farthest: float
    gaussians: Float[Tensor, "3 count 1"]
    """Centres, widths and speeds."""
    fronts: Float[Tensor, "3 count 1"]
    speed: float
    sharp: float = SHARP
    widening: float = WIDENING

    @classmethod
    def all_of(cls, window: Window, count: int) -> list[Self]:
        curves = curved_interfaces(window)[:_MOST_BANDS]
        tables = [signed_distance(window, formula) for formula in curves]
        if not (tables := [table for table in tables if table[0].abs().min() < 1]):
            return []
        grid = fine_grid(window.dim)
        motion = Motion.of(window, grid, window.profile(grid))
        return [cls._surveyed(window, table, motion, count) for table in tables]

    @classmethod
    def _surveyed(cls, window: Window, table: Tensor, motion: Motion, count: int) -> Self:
        on_grid = table.permute(*reversed(range(table.dim()))).double()
        signed, cell = on_grid[..., 0].flatten(), 1 / (len(on_grid) - 1)
        sides = window.extent[:-1] / window.extent[:-1].max()
        slope = (motion.gradient * (on_grid[..., None, 1:] / sides)).sum(-1).flatten(0, -2)
        bins = ((signed - signed.min()) / cell).long()

        def by_distance(values: Tensor) -> Tensor:
            return bins.bincount(values) / bins.bincount().clamp(min=1)

        places = signed.min() + cell * (torch.arange(int(bins.max()) + 1) + 0.5)
        steepness, squares = by_distance(slope.abs().sum(1)), by_distance(slope.square().sum(1))
        products = by_distance((slope * motion.falling.flatten(0, -2)).sum(1))

        def moving(centres: Tensor, widths: Tensor) -> Tensor:
            weights = (-((places - centres[:, None]) / widths[:, None]).square()).softmax(1)
            speeds = weights @ products / (weights @ squares + (FAINT / widths) ** 2)
            speeds = speeds.clamp(-window.speed, window.speed)
            return torch.stack([centres, widths, speeds]).float()[..., None]

        centres, widths = (
            cell * len(places) * part[:, 0] for part in equal_parts(steepness, count)
        )
        middles, breadths = cell * steep_places(steepness * cell)
        return cls(
            table,
            float(max(signed.aminmax(), key=abs)),
            moving(signed.min() + centres, OVERLAP * widths),
            moving(places[0] + middles, breadths),
            window.speed,
        )

    def forward(self, at: Query) -> Rows:
        looked_up = look_up(self.table, at.x.T, at.window.problem.periodic)
        distance, direction = looked_up.tensor_split([1])
        centres, widths, speeds = self.gaussians
        squares = (distance - centres).addcmul_(speeds, at.t, value=-1).div_(widths).square_()
        centres, _, speeds = self.fronts
        still, reach = distance - centres, self.speed * at.t
        moved = still.addcmul(speeds, at.t, value=-1)
        rows = [
            gaussian(squares),
            direction,
            distance * (2 / self.farthest) - 1,
            moved / torch.hypot(moved, self.sharp + self.widening * reach),
            still / torch.hypot(still, reach + 1e-9),
        ]
        return torch.cat(rows)
