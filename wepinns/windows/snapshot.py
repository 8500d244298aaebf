"""A state at one time, on a fine grid: how a window hands its end to the next."""

from collections.abc import Callable, Sequence

import torch
from jaxtyping import Float
from torch import Tensor
from torch.nn.functional import grid_sample, pad

from wepinns.laws.base import State
from wepinns.problems.box import Points

Profile = Callable[[Float[Tensor, "... dim"]], State]
"""A state at one time, as a function of points in the unit box."""

_POINTS = {1: 16385, 2: 513, 3: 65}


class Snapshot:
    """A profile's values, joined by straight lines, as a function of the user's points."""

    @torch.no_grad()
    def __init__(
        self, profile: Profile, lower: Tensor, extent: Tensor, periodic: Sequence[bool]
    ) -> None:
        dim = len(periodic)
        values = profile(unit_grid(_POINTS[dim], dim))
        self.count = values.shape[-1]
        # grid_sample takes three axes, in the reverse order.
        self._values = values.permute(*reversed(range(dim + 1))).contiguous()
        self._values = self._values.view(1, self.count, *[1] * (3 - dim), *values.shape[:-1])
        self._lower, self._extent, self._periodic = lower, extent, list(periodic)

    def __call__(self, x: Points) -> State:
        unit = (x - self._lower.to(x)) / self._extent.to(x)
        if any(self._periodic):
            unit = torch.where(x.new_tensor(self._periodic, dtype=torch.bool), unit % 1, unit)
        at = pad(2 * unit - 1, (0, 3 - x.shape[-1])).reshape(1, 1, 1, -1, 3)
        state = grid_sample(self._values.to(x), at, padding_mode="border", align_corners=True)
        return state.view(self.count, *x.shape[:-1]).movedim(0, -1)


def unit_grid(count: int, dim: int, margin: float = 0.0) -> Float[Tensor, "*count dim"]:
    """Even points from side to side of the unit box, or to `margin` beyond its sides."""
    ticks = torch.linspace(-margin, 1 + margin, count, dtype=torch.float64)
    return torch.stack(torch.meshgrid(*[ticks] * dim, indexing="ij"), -1)
