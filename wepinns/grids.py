"""Values on a fine grid of the unit box."""

from collections.abc import Sequence

import torch
from jaxtyping import Float
from scipy.spatial import KDTree
from torch import Tensor
from torch.nn.functional import grid_sample, pad


class Snapshot:
    """Values on a grid from side to side of a box, joined by straight lines."""

    def __init__(
        self, values: Tensor, lower: Tensor, extent: Tensor, periodic: Sequence[bool]
    ) -> None:
        self._values = as_table(values)
        self.count = len(self._values)
        self._lower, self._extent, self._periodic = lower, extent, list(periodic)

    def __call__(self, x: Tensor) -> Tensor:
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


def unit_grid(count: int, dim: int, margin: float = 0.0) -> Float[Tensor, "*count dim"]:
    """Even points from side to side of the unit box, or to `margin` beyond its sides."""
    ticks = torch.linspace(-margin, 1 + margin, count, dtype=torch.float64)
    return torch.stack(torch.meshgrid(*[ticks] * dim, indexing="ij"), -1)


def distance_table(level: Tensor, extent: Tensor, periodic: Sequence[bool], close: int) -> Tensor:
    """The signed distance from where `level` vanishes, and the direction in which it grows.

    It is a share of the box's longest side. Within `close` cells it follows from the slope.
    """
    grid, level = unit_grid(len(level), level.dim()), level.nan_to_num()
    sides, wraps = extent / extent.max(), torch.tensor(periodic)
    x, spacing = torch.where(wraps, grid % 1, grid) * sides, (sides / (len(grid) - 1)).tolist()

    zeros = _zeros(grid, level)
    zeros = torch.where(wraps, zeros % 1, zeros) * sides
    tree = KDTree(zeros, boxsize=sides * wraps, compact_nodes=False, balanced_tree=False)
    far = torch.tensor(tree.query(x)[0]).clamp(max=2) * level.sign()
    near = level / torch.stack(torch.gradient(level, spacing=spacing)).norm(dim=0)
    signed = near.where(near.abs().maximum(far.abs()) < close * max(spacing), far)

    slopes = torch.stack(torch.gradient(signed, spacing=spacing), -1)
    directions = blurred(slopes, [close / len(grid)] * level.dim(), periodic)
    return as_table(torch.cat([signed[..., None], directions], -1)).float()


def _zeros(grid: Float[Tensor, "*grid dim"], level: Tensor) -> Float[Tensor, "n dim"]:
    """Where `level` changes its sign between neighbours."""
    found = []
    for axis in range(level.dim()):
        before, after = level.unfold(axis, 2, 1).unbind(-1)
        first, second = grid.unfold(axis, 2, 1).unbind(-1)
        cut = (before > 0) != (after > 0)
        found.append(first[cut].lerp(second[cut], (before / (before - after))[cut, None]))
    return torch.cat(found)
