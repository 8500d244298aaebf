"""Inputs that vary with the distance from a curved jump in the data."""

import torch
from jaxtyping import Float
from torch import Tensor, nn

from wepinns.windows.bands import distances
from wepinns.windows.landmarks import Band
from wepinns.windows.snapshot import as_table, look_up
from wepinns.windows.window import Window, constant

SHARP, WIDENING = 1e-3, 0.1
"""A moving front's step starts so wide, and gains this share of the fastest wave's path."""

_Rows = Float[Tensor, "rows n"]


class AlongBand(nn.Module):
    """What a 1D network is told of x: moving bumps, and a moving step and a fan for each front."""

    def __init__(self, window: Window, band: Band) -> None:
        super().__init__()
        table = as_table(distances(window, band["formula"]))
        self._table = constant(table, torch.float32)
        self._farthest = float(max(table[0].aminmax(), key=abs))
        self._periodic, self._speed = window.problem.periodic, window.speed
        self._bumps = constant(torch.tensor(band["bumps"]).T[..., None], torch.float32)
        self._fronts = constant(
            torch.tensor(band["fronts"]).view(-1, 3).T[..., None], torch.float32
        )

    def forward(self, x: Float[Tensor, "dim n"], t: Tensor) -> tuple[_Rows, _Rows, _Rows]:
        """The bumps, the other inputs, and the direction away from the jump."""
        distance, direction = look_up(self._table, x.T, self._periodic).tensor_split([1])
        centres, widths, speeds = self._bumps
        squares = (distance - centres).addcmul_(speeds, t, value=-1).div_(widths).square_()

        centres, _, speeds = self._fronts
        still, reach = distance - centres, self._speed * t
        moved = still.addcmul(speeds, t, value=-1)
        others = [
            distance * (2 / self._farthest) - 1,
            moved / torch.hypot(moved, SHARP + WIDENING * reach),
            still / torch.hypot(still, reach + 1e-9),
        ]
        return squares.clamp_(max=30).neg_().exp_(), torch.cat(others), direction
