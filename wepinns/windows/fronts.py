"""Finding the fronts at a window's start, in any dimension and whatever gave that state."""

from collections.abc import Callable

import numpy as np
import torch
from jaxtyping import Float
from scipy.ndimage import gaussian_filter, maximum_filter, minimum_filter
from scipy.sparse.csgraph import breadth_first_order
from torch import Tensor

from wepinns.laws.base import State
from wepinns.problems.jumps import steepest_part
from wepinns.windows.landmarks import Front
from wepinns.windows.sides import across
from wepinns.windows.snapshot import unit_grid
from wepinns.windows.window import Window, at_time

MAX_FRONTS = 8
_MAX_CURVED, _MAX_POINTS = 4, 24
"""Above 1D, every point of every front costs time at every node."""
_CELLS = {1: 1600, 2: 192, 3: 48}
_REACH = 2
"""A front's height is the change within so many cells on either side."""
_LEAST_HEIGHT = 0.005
_CONTRAST = 2.2
"""A front is so much steeper than its surroundings, as no smooth wave is."""
_KINK, _AROUND = 2.0, 9
"""It is also so much steeper than some place on either side, within so many times `_REACH`."""

_Points = Float[Tensor, "n dim"]


def find_fronts(window: Window) -> list[Front]:
    """The strongest jumps and steep slopes, among them any mismatch with the state on a side."""
    dim, reach = window.dim, _REACH / _CELLS[window.dim]

    def scaled(unit: Tensor) -> State:
        return window.with_terrain(at_time(unit, 0), _with_sides(window, unit) / window.spread)

    grid = unit_grid(_CELLS[dim] + 2 * _REACH + 1, dim, margin=reach)
    values = scaled(grid).numpy()
    size = [2 * _REACH + 1] * dim + [1]
    heights = maximum_filter(values, size) - minimum_filter(values, size)
    height = heights.max(-1)
    steep = height > np.maximum(_LEAST_HEIGHT, _CONTRAST * gaussian_filter(height, 8 * _REACH))
    smooth = gaussian_filter(values, [1.5] * dim + [0])
    gradients = np.stack([np.gradient(smooth, axis=axis)[steep] for axis in range(dim)], -1)
    slopes = torch.tensor(gradients[np.arange(len(gradients)), heights[steep].argmax(-1)])

    # Of equally high points, the one in the middle of the front has the greatest smoothed slope.
    rank = torch.tensor(height[steep]) + slopes.norm(dim=1)
    peaks = _peaks(window, grid[steep], rank, apart=4 * reach)
    if not peaks:
        return []
    points, normals = grid[steep][peaks], torch.nn.functional.normalize(slopes[peaks], eps=1e-300)
    points, _ = steepest_part(scaled, points - reach * normals, points + reach * normals, 40)
    real = _stands_out(scaled, points, normals, reach)
    points, normals = points[real], normals[real]
    speeds = _speeds(window, points, normals, 2 * reach)
    fronts, most = [], MAX_FRONTS if dim == 1 else _MAX_CURVED
    for members, ways in _linked(window, points, normals, 10 * reach)[:most]:
        kept = _spread_out(points[members])
        members, ways = members[kept], ways[kept]
        fronts.append(
            Front(
                points=points[members].tolist(),
                normals=(normals[members] * ways[:, None]).tolist(),
                speeds=(speeds[members] * ways).tolist(),
            )
        )
    return sorted(fronts, key=lambda front: front["points"][0])


def _with_sides(window: Window, unit: Float[Tensor, "... dim"]) -> State:
    """The state at the start, and beyond each side the state that its condition puts there."""
    x, t = window.to_user(at_time(unit, 0))
    state = window.seen.initial(x)
    for side in window.problem.sides:
        beyond = (unit[..., side.axis] - float(side.upper)) * side.outward > 0
        state = torch.where(beyond[..., None], across(window.seen, side, x, t)[1], state)
    return state


def _stands_out(
    scaled: Callable[[Tensor], State], points: _Points, normals: _Points, reach: float
) -> Tensor:
    """Whether the slope eases on both sides. At a kink it goes on, and a step there would grow."""
    offsets = reach * torch.arange(-_AROUND, _AROUND + 1, 2).to(points)
    heights = scaled(points + offsets[:, None, None] * normals).diff(dim=0).abs().amax(-1)
    before, after = heights.tensor_split([_AROUND // 2 + 1])
    return heights[_AROUND // 2] > _KINK * before.amin(0).maximum(after.amin(0))


def _offsets(window: Window, points: Tensor, others: Tensor) -> Tensor:
    """The shortest ways from `others` to `points`, which may lead over a periodic seam."""
    offsets = points - others
    return offsets - offsets.round() * torch.tensor(window.problem.periodic)


def _peaks(window: Window, points: _Points, rank: Float[Tensor, " n"], apart: float) -> list[int]:
    """The highest point, then the highest that is not near one already taken, and so on."""
    peaks, left = [], rank.argsort(descending=True, stable=True)
    while len(left):
        peaks.append(int(left[0]))
        left = left[_offsets(window, points[left], points[left[0]]).norm(dim=1) > apart]
    return peaks


def _speeds(window: Window, points: _Points, normals: _Points, reach: float) -> Tensor:
    """The speed that best meets the Rankine-Hugoniot condition, s[U] = [F·n]."""
    pair = torch.stack([points - reach * normals, points + reach * normals])
    jump = window.unit_flux(_with_sides(window, pair), at_time(pair, 0)).diff(dim=0)[0]
    flux, held = (jump[..., :-1] * normals[:, None]).sum(-1), jump[..., -1]
    speeds = (flux * held).sum(-1) / (held.square().sum(-1) + 1e-12)
    return speeds.clamp(-window.speed, window.speed)


def _linked(
    window: Window, points: _Points, normals: _Points, reach: float
) -> list[tuple[Tensor, Tensor]]:
    """The points of each front, and the sign that turns each one's normal the way of the rest.

    Two points belong together if one lies beside the other, and not ahead of it. None do in 1D.
    """
    offsets, turn = _offsets(window, points[:, None], points), normals @ normals.T
    distance = offsets.norm(dim=-1)
    beside = (offsets * normals).sum(-1).abs() < distance / 2
    links = (beside & (distance < reach) & (turn.abs() > 0.7)).numpy()
    ways, fronts = normals.new_zeros(len(points)), []
    for first in range(len(points)):
        if not ways[first]:
            members, before = breadth_first_order(links, first, directed=False)
            ways[first] = normals[first, normals[first].abs().argmax()].sign()
            for member in members[1:]:
                ways[member] = ways[before[member]] * turn[member, before[member]].sign()
            fronts.append((torch.tensor(members).long(), ways[members]))
    return sorted(fronts, key=lambda front: -len(front[0]))


def _spread_out(points: _Points) -> list[int]:
    """At most `_MAX_POINTS` of the points, each as far as can be from those before it."""
    kept = [0]
    while len(kept) < min(len(points), _MAX_POINTS):
        kept.append(int(torch.cdist(points, points[kept]).amin(1).argmax()))
    return kept
