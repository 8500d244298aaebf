"""Gaussians that tile a window's start and move with it, so that its waves are easy to carry."""

from dataclasses import dataclass
from typing import Self

import torch
from jaxtyping import Float
from scipy.ndimage import gaussian_filter
from torch import Tensor

from wepinns.networks.part import Part
from wepinns.networks.query import Query, Rows
from wepinns.settings import limit
from wepinns.windows.grids import survey_grid
from wepinns.windows.motion import Motion
from wepinns.windows.window import FAINT, Window

_EVEN = 0.3
"""The share of them that is spread evenly. The rest go where the state changes."""
_BLUR = 0.012
_MOST_VALUES = 50_000_000
"""Each Gaussian is evaluated at every point of the survey."""
OVERLAP = 1.8
"""Each is so much wider than its spacing, or the sum of many would have ripples."""


@dataclass(eq=False, repr=False)
class RadialBasis(Part):
    centres: Float[Tensor, "count dim 1"]
    widths: Float[Tensor, "count dim 1"]
    velocities: Float[Tensor, "count dim 1"]

    @classmethod
    def of(cls, window: Window, count: int) -> Self:
        grid = survey_grid(window.dim)
        limit(count, _MOST_VALUES // grid.numel(), "network.bumps is {}", "use fewer")
        state = window.profile(grid)
        slopes = torch.gradient(window.contrasts(state), dim=[*range(window.dim)])
        centres, widths = equal_parts(torch.stack(slopes).abs().sum((0, -1)), count)
        velocities = _velocities(window, grid, state, centres, widths)
        return cls(*torch.stack([centres, OVERLAP * widths, velocities]).float()[..., None])

    def forward(self, at: Query) -> Rows:
        offsets = (at.x - self.centres).addcmul(self.velocities, at.t, value=-1)
        if any(periodic := at.window.problem.periodic):
            offsets = offsets.addcmul(
                offsets.round(), offsets.new_tensor(periodic)[:, None], value=-1
            )
        squares = (offsets / self.widths).square()
        return gaussian(squares.sum(1) if len(at.x) > 1 else squares[:, 0])


def gaussian(squares: Tensor) -> Tensor:
    return squares.clamp(max=30).neg().exp()  # Beyond, the exponential is slow and useless.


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
    """The v that best explains the first change under each: ∂ₜU + v·∇U = 0."""
    dim, motion = window.dim, Motion.of(window, grid, state)
    gradient, falling = motion.gradient.flatten(0, dim - 1), motion.falling.flatten(0, dim - 1)
    offsets = (grid.reshape(-1, dim) - centres[:, None]) / widths[:, None]
    weights = (-offsets.square().sum(-1)).softmax(1)
    matrix = torch.einsum("bn,nmi,nmj->bij", weights, gradient, gradient)
    matrix = matrix + torch.diag_embed((FAINT / widths) ** 2)
    velocities = torch.linalg.solve(matrix, weights @ (gradient * falling[..., None]).sum(1))
    return velocities.clamp(-window.speed, window.speed)
