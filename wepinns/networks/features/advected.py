"""Above 1D, where fronts take any shape, and cross, and end: the start, moved by its own waves."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import torch
from torch import Tensor

from wepinns.grids import as_table, blurred, look_up
from wepinns.networks.part import Part
from wepinns.networks.query import Query, Rows
from wepinns.windows.grids import fine_grid
from wepinns.windows.motion import Motion
from wepinns.windows.window import FAINT, Window

_BLURS, _AVERAGING = (0.08, 0.3, 0.9), 0.5
"""Gaussian widths, as shares of the distance that the fastest wave covers in the window: three for
the state, and one for the velocity's least-squares fit."""
_SIZE, _DETAILS = 0.6, 2.0
_ALONG = 0.02
"""The data do not fix the velocity along a straight front. This share of the fit's trace is added
to its diagonal, which keeps that component at 0."""


@dataclass(eq=False, repr=False)
class Advected(Part):
    """The start at x − v(x)t: nearly sharp, and as the differences between wider and wider blurs.

    A blurred jump tells the distance to it, from which the network can make it sharp anywhere near.
    """

    start: Tensor
    velocity: Tensor

    @classmethod
    def of(cls, window: Window) -> Self:
        paths = window.speed * window.extent[:-1].max() / window.extent[:-1]

        def blur(values: Tensor, width: float) -> Tensor:
            return blurred(values.float(), (width * paths).tolist(), window.problem.periodic)

        def stored(values: Tensor) -> Tensor:
            """Every other point will do for what is blurred, and keeps checkpoints small."""
            return as_table(values[(slice(None, None, 2),) * window.dim]).float()

        grid = fine_grid(window.dim)
        state = window.profile(grid)
        waves = _SIZE * (state - state.flatten(0, -2).median(0).values) / window.spread
        blurs = [blur(waves, width) for width in _BLURS]
        details = [_DETAILS * (finer - coarser) for finer, coarser in pairwise(blurs)]

        motion = Motion.of(window, grid, state)
        gradient, falling = (blur(part, _BLURS[0]) for part in (motion.gradient, motion.falling))
        matrix = blur(gradient.mT @ gradient, _AVERAGING)
        diagonal = matrix.diagonal(0, -2, -1)
        diagonal += _ALONG * diagonal.sum(-1, keepdim=True) + (FAINT / window.speed) ** 2
        pull = blur((gradient * falling[..., None]).sum(-2), _AVERAGING)
        velocity = ((1 + _ALONG) * torch.linalg.solve(matrix, pull)).clamp(-paths, paths)
        return cls(stored(torch.cat([blurs[0], *details], -1)), stored(velocity))

    def forward(self, at: Query) -> Rows:
        periodic = at.window.problem.periodic
        origin = at.x.addcmul(look_up(self.velocity, at.x.T, periodic), at.t, value=-1)
        return look_up(self.start, origin.T, periodic)
