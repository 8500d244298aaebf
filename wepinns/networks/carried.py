"""Inputs that show a window's start, carried along by its own motion.

They serve above 1D, where fronts may take any shape, and cross, and end.
"""

from itertools import pairwise

import torch
from jaxtyping import Float
from torch import Tensor, nn

from wepinns.windows.motion import Motion
from wepinns.windows.snapshot import as_table, blurred, fine_grid, look_up
from wepinns.windows.window import Window, constant

_BLURS, _AVERAGING = (0.08, 0.3, 0.9), 0.5
"""Gaussian widths, as shares of the distance that the fastest wave covers in the window: three for
the state, and one for the velocity's least-squares fit."""
_SIZE, _DETAILS = 0.6, 2.0
_ALONG = 0.02
"""The data do not fix the velocity along a straight front. This share of the fit's trace is added
to its diagonal, which keeps that component at 0."""
_FAINT = 3e-3


class Carried(nn.Module):
    """The start at x − v(x)t: nearly sharp, and as the differences between wider and wider blurs.

    A blurred jump tells the distance to it, from which the network can make it sharp anywhere near.
    """

    def __init__(self, window: Window) -> None:
        super().__init__()
        self._periodic = window.problem.periodic
        paths = window.speed * window.extent[:-1].max() / window.extent[:-1]

        def blur(values: Tensor, width: float) -> Tensor:
            return blurred(values.float(), (width * paths).tolist(), self._periodic)

        grid = fine_grid(window.dim)
        state = window.profile(grid)
        waves = _SIZE * (state - state.flatten(0, -2).median(0).values) / window.spread
        blurs = [blur(waves, width) for width in _BLURS]
        details = [_DETAILS * (finer - coarser) for finer, coarser in pairwise(blurs)]
        self._start = constant(as_table(torch.cat([blurs[0], *details], -1)), torch.float32)

        motion = Motion.of(window, grid, state)
        gradient, falling = (blur(part, _BLURS[0]) for part in (motion.gradient, motion.falling))
        matrix = blur(gradient.mT @ gradient, _AVERAGING)
        diagonal = matrix.diagonal(0, -2, -1)
        diagonal += _ALONG * diagonal.sum(-1, keepdim=True) + (_FAINT / window.speed) ** 2
        pull = blur((gradient * falling[..., None]).sum(-2), _AVERAGING)
        velocity = (1 + _ALONG) * torch.linalg.solve(matrix, pull)
        self._velocity = constant(as_table(velocity.clamp(-paths, paths)), torch.float32)

    def forward(self, x: Float[Tensor, "dim n"], t: Tensor) -> Float[Tensor, "rows n"]:
        origin = x.addcmul(look_up(self._velocity, x.T, self._periodic), t, value=-1)
        return look_up(self._start, origin.T, self._periodic)
