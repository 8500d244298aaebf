"""How a window's start begins to move: the velocity v that best explains ∂ₜU + v·∇U = 0."""

from dataclasses import dataclass
from typing import Self

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.laws.base import State
from wepinns.windows.window import Window, at_time


@dataclass
class Motion:
    """The conserved variables' slopes on a grid, in their scales and the units of the cube."""

    gradient: Float[Tensor, "*grid m dim"]
    falling: Float[Tensor, "*grid m"]
    """−∂ₜU. Summed across a jump, its ratio to the gradient is the Rankine-Hugoniot speed."""

    @classmethod
    def of(cls, window: Window, grid: Float[Tensor, "*grid dim"], state: State) -> Self:
        z, spacing = at_time(grid, 0), float(grid[1].flatten()[0] - grid.flatten()[0])
        flux = window.unit_flux(state, z)
        slopes = torch.stack(torch.gradient(flux, spacing=spacing, dim=[*range(window.dim)]), -1)
        source = window.seen.source(*window.to_user(z), state)
        source = source * window.duration / window.conserved_scale
        return cls(slopes[..., -1, :], slopes[..., :-1, :].diagonal(0, -2, -1).sum(-1) - source)
