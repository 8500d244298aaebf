"""Values on a fine grid, such as the state that a window hands to the next."""

from collections.abc import Sequence

import torch
from jaxtyping import Float
from torch import Tensor
from torch.nn.functional import grid_sample, pad

from wepinns.laws.base import State
from wepinns.problems.box import SAMPLES, Points

_POINTS = {1: 16385, 2: 513, 3: 65}


class Snapshot:
    """Values on a grid from side to side of a box, joined by straight lines."""

    def __init__(
        self, values: Tensor, lower: Tensor, extent: Tensor, periodic: Sequence[bool]
    ) -> None:
        self._values = as_table(values)
        self.count = len(self._values)
        self._lower, self._extent, self._periodic = lower, extent, list(periodic)

    def __call__(self, x: Points) -> State:
        unit = ((x - self._lower.to(x)) / self._extent.to(x)).reshape(-1, x.shape[-1])
        state = look_up(self._values.to(x), unit, self._periodic)
        return state.view(self.count, *x.shape[:-1]).movedim(0, -1)


def as_table(values: Float[Tensor, "*grid k"]) -> Float[Tensor, "k *reversed"]:
    """Values on a grid from side to side of the unit box, laid out for `look_up`."""
    table = values.permute(*reversed(range(values.dim()))).contiguous()
    return table[:, None] if table.dim() == 2 else table


def look_up(
    table: Tensor, unit: Float[Tensor, "n dim"], periodic: Sequence[bool]
) -> Float[Tensor, "k n"]:
    if any(periodic):
        unit = torch.where(unit.new_tensor(periodic, dtype=torch.bool), unit % 1, unit)
    axes = table.dim() - 1
    at = pad(2 * unit - 1, (0, axes - len(periodic))).reshape(*[1] * axes, -1, axes)
    values = grid_sample(table[None], at, padding_mode="border", align_corners=True)
    return values.view(len(table), len(unit))


def blurred(values: Tensor, widths: Sequence[float], periodic: Sequence[bool]) -> Tensor:
    """A Gaussian mean over the leading axes, with deviations that are shares of the box.

    It is SciPy's `gaussian_filter` as a matrix, whose cost does not grow with the width.
    """
    for axis, (width, wraps) in enumerate(zip(widths, periodic, strict=True)):
        count = values.shape[axis]
        deviation = max(width * (count - 1), 1e-15)
        offsets = torch.arange(-(reach := int(4 * deviation + 0.5)), reach + 1)
        kernel = (-(offsets.double() / deviation).square() / 2).softmax(0)
        places = torch.arange(count)[:, None] + offsets
        places = places % count if wraps else places.clamp(0, count - 1)
        matrix = kernel.new_zeros(count, count).scatter_add(1, places, kernel.expand(count, -1))
        values = torch.tensordot(matrix, values.double(), ([1], [axis])).movedim(0, axis).to(values)
    return values


def fine_grid(dim: int) -> Float[Tensor, "*grid dim"]:
    return unit_grid(_POINTS[dim], dim)


def survey_grid(dim: int) -> Float[Tensor, "*grid dim"]:
    """The centres of the cells on which a window's start is surveyed."""
    return unit_grid(SAMPLES[dim], dim, margin=-0.5 / SAMPLES[dim])


def unit_grid(count: int, dim: int, margin: float = 0.0) -> Float[Tensor, "*count dim"]:
    """Even points from side to side of the unit box, or to `margin` beyond its sides."""
    ticks = torch.linspace(-margin, 1 + margin, count, dtype=torch.float64)
    return torch.stack(torch.meshgrid(*[ticks] * dim, indexing="ij"), -1)
