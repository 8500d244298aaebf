"""Bell curves that tile a window's start and move with it, so that its waves are easy to carry."""

from copy import deepcopy

import torch
from jaxtyping import Float
from scipy.ndimage import gaussian_filter
from torch import Tensor

from wepinns.laws.scalar import ScalarLaw
from wepinns.problems.boundary import Side
from wepinns.windows.landmarks import Bump
from wepinns.windows.motion import Motion
from wepinns.windows.snapshot import unit_grid
from wepinns.windows.window import Window

_CELLS = {1: 1024, 2: 96, 3: 32}
_EVEN = 0.3
"""The share of the bumps that is spread evenly. The rest go where the state changes."""
_FAINT = 1e-3
"""A smaller change over a bump, as a share of the range, says nothing of its velocity."""
_ENTERING = 10
_BLUR = 0.012
OVERLAP = 1.8
"""A bump is so much wider than its spacing, or the sum of many would have ripples."""


def place_bumps(window: Window, count: int) -> list[Bump]:
    """`count` bumps in the box, and more that enter by the sides, with new data or as echoes."""
    if not count:
        return []
    dim, cells = window.dim, _CELLS[window.dim]
    grid = unit_grid(cells, dim, margin=-0.5 / cells)
    state = window.profile(grid)
    change = sum(
        slope.abs().sum(-1) for slope in torch.gradient(state / window.spread, dim=[*range(dim)])
    )
    centres, widths = equal_parts(torch.as_tensor(change), count)
    velocities = _velocities(window, grid, state, centres, widths)
    bumps = [
        Bump(centre=centre, width=width, velocity=velocity)
        for centre, width, velocity in zip(
            centres.tolist(), (OVERLAP * widths).tolist(), velocities.tolist(), strict=True
        )
    ]
    sides = window.problem.sides
    return bumps + [new for s in sides for new in _entering(window, s) + _echoes(window, s, bumps)]


def equal_parts(change: Tensor, count: int) -> tuple[Float[Tensor, "count dim"], Tensor]:
    """The centres and sides of boxes that fill the unit box, and are smaller where `change` is."""
    cells = len(change)
    busy = torch.tensor(gaussian_filter(change.sqrt().numpy(), cells * _BLUR))
    density = _EVEN + (1 - _EVEN) * busy / (busy.mean() + 1e-12)

    def split(low: list[int], high: list[int], parts: int) -> list[list[list[int]]]:
        axis = max(range(len(low)), key=lambda axis: high[axis] - low[axis])
        if parts == 1 or high[axis] - low[axis] == 1:
            return [[low, high]]
        box = density[tuple(map(slice, low, high))].movedim(axis, 0)
        below = box.reshape(len(box), -1).sum(1).cumsum(0)
        cut = low[axis] + 1 + int((below[:-1] - below[-1] * (parts // 2) / parts).abs().argmin())
        middle_high, middle_low = ([*end[:axis], cut, *end[axis + 1 :]] for end in (high, low))
        return split(low, middle_high, parts // 2) + split(middle_low, high, parts - parts // 2)

    boxes = change.new_tensor(split([0] * change.dim(), [cells] * change.dim(), count)) / cells
    return boxes.mean(1), boxes.diff(dim=1)[:, 0]


def _velocities(
    window: Window, grid: Tensor, state: Tensor, centres: Tensor, widths: Tensor
) -> Float[Tensor, "count dim"]:
    """The v that best explains the first change under each bump: ∂ₜU + v·∇U = 0."""
    dim, motion = window.dim, Motion.of(window, grid, state)
    gradient, falling = motion.gradient.flatten(0, dim - 1), motion.falling.flatten(0, dim - 1)
    offsets = (grid.reshape(-1, dim) - centres[:, None]) / widths[:, None]
    weights = (-offsets.square().sum(-1)).softmax(1)
    matrix = torch.einsum("bn,nmi,nmj->bij", weights, gradient, gradient)
    matrix = matrix + torch.diag_embed((_FAINT / widths) ** 2)
    velocities = torch.linalg.solve(matrix, weights @ (gradient * falling[..., None]).sum(1))
    return velocities.clamp(-window.speed, window.speed)


def _echoes(window: Window, side: Side, bumps: list[Bump]) -> list[Bump]:
    """The mirror images of the bumps that run into a side which can reflect them."""
    if (side.condition.is_open or side.condition.wraps) or isinstance(window.law, ScalarLaw):
        return []
    axis, wall, echoes = side.axis, float(side.upper), []
    for bump in bumps:
        place, speed = bump["centre"][axis], bump["velocity"][axis]
        if speed * side.outward > max(abs(wall - place) - bump["width"][axis], window.speed / 4):
            echoes.append(deepcopy(bump))
            echoes[-1]["centre"][axis], echoes[-1]["velocity"][axis] = 2 * wall - place, -speed
    return echoes


def _entering(window: Window, side: Side) -> list[Bump]:
    """Bumps that pass a side while its data change, at the speed of the fastest entering wave."""
    if not side.condition.has_data:
        return []
    samples = window.problem.side_samples(side)
    law, states = window.problem.law_at(*samples), window.problem.prescribed(side, *samples)
    change = (states / window.spread).diff(dim=1).abs().sum(-1).amax(0)
    inward = -side.outward * torch.stack(law.wave_speeds(states, side.axis))
    speed = float(inward.amax(0).mean()) * window.duration / window.scales.extent[side.axis]
    if change.sum() < _FAINT or not speed > 0:
        return []

    def along(value: float, across: float) -> list[float]:
        return [value if axis == side.axis else across for axis in range(window.dim)]

    times, lengths = (part[:, 0].tolist() for part in equal_parts(change, _ENTERING))
    return [
        Bump(
            centre=along(float(side.upper) + side.outward * speed * t, 0.5),
            width=along(OVERLAP * speed * length, 10.0),
            velocity=along(-side.outward * speed, 0.0),
        )
        for t, length in zip(times, lengths, strict=True)
    ]
