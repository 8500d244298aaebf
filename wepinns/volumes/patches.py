"""Small lattices of many sizes, put where the waves are.

Above 1D a step cannot afford to cover the domain with cells as small as the solution's details.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import torch
from jaxtyping import Float
from torch import Generator, Tensor

from wepinns.settings import Count, Fraction, Positive, Share, SmallCount, Tally
from wepinns.volumes.boxes import Field, Placement, UnitPoints, Volumes
from wepinns.volumes.following import Following
from wepinns.volumes.samplers import OVERRUN, Lattice, stratified, uniform, with_ends
from wepinns.volumes.triangles import Triangles

_SIDES = 0.018, 0.25
"""As shares of the extent of the waves at the patch's time."""
_COURANT = 1.6
"""A patch lasts as long as the fastest wave takes to cross it so many times."""
_FIRST_HORIZON = 0.1
"""The share of the time that patches reach at the first step."""
_COARSENING = 4.0
"""They are then larger by this factor, to place the waves before shaping them."""
_PATHS = 10
"""In a short window, the waves count as no wider than so many paths of the fastest."""
_ANYWHERE = 0.2
_CELLS, _SLABS = 800, 7
"""The grid in space and time on which the waves are looked for."""


def lattices(
    space: SmallCount,
    time: SmallCount,
    patches: Tally,
    follow: Fraction = 0.0,
    grading: Positive = 1.0,
    size: Share = 1.0,
    ramp: Share = 0.3,
    triangles: Count | None = None,
    jitter: Share = 1.0,
) -> "Lattice | Following | Patches | Triangles":
    """With no `patches` or `triangles` it is one lattice, which may `follow` the waves."""
    small = Patches(space, time, patches, size, ramp) if patches else None
    if triangles:
        return Triangles(triangles, time, follow, ramp, small)
    if small:
        return small
    if follow:
        return Following(space, time, follow, ramp)
    return Lattice(space, time, grading=grading, jitter=jitter)


@dataclass(frozen=True)
class Patches:
    """`count` lattices, with `space` cells along each axis and `time` slabs.

    Training marches: the patches start near t = 0 and reach further as it goes on, since a late
    error is often the true consequence of an early one. That takes the share `ramp` of the steps.
    """

    space: int
    time: int
    count: int
    size: float = 1.0
    ramp: float = 0.3

    def __call__(self, periodic: Sequence[bool], generator: Generator) -> Placement:
        return partial(self._placed, periodic, generator)

    def _placed(
        self,
        periodic: Sequence[bool],
        generator: Generator,
        field: Field,
        shape: Sequence[float],
        progress: float,
    ) -> Volumes:
        dim, horizon = len(periodic), min(1.0, _FIRST_HORIZON + progress / self.ramp)
        centres, extent = _near_waves(field, shape[:-1], horizon, self.count, generator)
        order = torch.randperm(self.count, generator=generator)
        coarse = _COARSENING ** max(0.0, 1 - progress / self.ramp)
        size = _SIDES[0] * (_SIDES[1] / _SIDES[0]) ** stratified(self.count, generator)[order]
        size = size * self.size * coarse * extent.clamp(max=_PATHS * shape[-1])
        cuts = []
        for axis, wraps in enumerate([*periodic, False]):
            half = size * 2 ** (uniform(generator, self.count) - 0.5) / 2
            half, end = (half, 1) if axis < dim else (half * _COURANT, (1 + OVERRUN) * horizon)
            half = half / shape[axis]
            ends = centres[:, axis, None] + torch.stack([-half, half], 1)
            first, last = (ends if wraps else ends.clamp(0, end)).split(1, 1)
            cells = self.space if axis < dim else self.time
            jitter = 0.6 * (uniform(generator, self.count, cells - 1) - 0.5)
            inner = first.lerp(last, (torch.arange(1, cells) + jitter) / cells)
            cuts.append(torch.cat([first, inner, last], 1))
        return Volumes.lattices(cuts)


def _near_waves(
    field: Field, sides: Sequence[float], horizon: float, count: int, generator: Generator
) -> tuple[UnitPoints, Float[Tensor, " count"]]:
    """Random points, and how far the waves extend at their times.

    They are denser where the field changes, and at early times, but possible anywhere.
    """
    ticks = [_shifted(round(_CELLS ** (1 / len(sides))), generator) for _ in sides]
    ticks.insert(0, horizon * _shifted(_SLABS, generator))
    values = field(torch.stack(torch.meshgrid(*ticks, indexing="ij"), -1).roll(-1, -1)).cpu()
    volume = reduce(lambda a, b: a[..., None] * b, [row.diff() for row in ticks]).flatten(1)
    change = _range_in_cells(values).nan_to_num().flatten(1) + 1e-12
    waves = volume * change.sqrt()
    by_time = (ticks[0].diff() / (0.1 + ticks[0][1:]).sqrt())[:, None]
    chance = by_time * (waves / waves.sum(1, keepdim=True)).lerp(
        volume / volume.sum(1, keepdim=True), _ANYWHERE
    )
    below = chance.nan_to_num().flatten().cumsum(0)
    chosen = torch.searchsorted(below[:-1], stratified(count, generator) * below[-1])
    cells = torch.unravel_index(chosen, [len(row) - 1 for row in ticks])
    points = [
        row[i].lerp(row[i + 1], uniform(generator, count))
        for row, i in zip(ticks, cells, strict=True)
    ]
    lengths = [row * side for row, side in zip(ticks[1:], sides, strict=True)]
    return torch.stack(points, 1).roll(-1, 1), _extent(volume * change**2, lengths)[cells[0]]


def _extent(weights: Float[Tensor, "slabs cells"], ticks: list[Tensor]) -> Float[Tensor, " slabs"]:
    """Five standard deviations along the widest axis, but no more than the domain."""
    x = torch.cartesian_prod(*((row[1:] + row[:-1]) / 2 for row in ticks)).view(-1, len(ticks))
    shares = weights / weights.sum(1, keepdim=True)
    variance = shares @ x.square() - (shares @ x).square()
    return (5 * variance.amax(1).sqrt()).nan_to_num(1).clamp(0.1, 1)


def _shifted(cells: int, generator: Generator) -> Float[Tensor, " cells+1"]:
    return with_ends((torch.arange(cells - 1) + uniform(generator, 1)) / (cells - 1))


def _range_in_cells(values: Float[Tensor, "*corners m"]) -> Float[Tensor, " *cells"]:
    low = high = values
    for axis in range(values.dim() - 1):
        low, high = low.unfold(axis, 2, 1).amin(-1), high.unfold(axis, 2, 1).amax(-1)
    return (high - low).sum(-1)
