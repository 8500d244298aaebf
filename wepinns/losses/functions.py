"""The coefficients of unknown functions as weights, and what is expected of them beforehand."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import torch
from torch import nn

from wepinns.losses.continuation import Fading
from wepinns.losses.misfit import Misfit
from wepinns.losses.residual import Residual
from wepinns.splines import Spline, bending
from wepinns.windows.window import constant

_GAIN, _SUPPLE = 0.6, 0.15
"""A weight of 1 moves a function by this share of its bounds, or less if it bends by more."""
_WAIT = 0.1
"""For this share of the steps they keep still, or they would adapt to an untrained network."""
VISCOSITY = Fading(2e-2, 6e-4, 0.8)
"""Without it, a network can meet the readings by a sliver at each gauge."""
_SLACK = 2e-3
"""Passing a bound by this share of the range costs as much as a misfit of one deviation."""


class Unknowns(nn.Module):
    def __init__(self, splines: Sequence[Spline]) -> None:
        super().__init__()
        self.splines, self.starts = splines, [spline.coefficients for spline in splines]
        self.changes = nn.Parameter(torch.zeros(len(splines), len(self.starts[0])))
        sizes, modes = torch.linalg.eigh(bending())
        self.moves = constant(modes * _GAIN * (1 + sizes / _SUPPLE**2).rsqrt() @ modes.T)
        """From the weights to the coefficients. The shortest step is then a smooth one."""

    @contextmanager
    def acting(self, progress: float | None = None) -> Iterator[None]:
        """The functions have their present values, and their gradients if training is under way."""
        changes = self.changes.detach()
        if progress is not None:
            changes = changes + (progress >= _WAIT) * (self.changes - changes)
        with ExitStack() as stack:
            for spline, start, change in zip(self.splines, self.starts, changes, strict=True):
                stack.enter_context(
                    spline.using(start.to(change.device) + self.moves @ change.double())
                )
            yield

    def prior(self, misfit: Misfit) -> list[Residual]:
        """While they are `acting`: their bends and their broken constraints, each as a reading."""
        residuals = []
        for spline in self.splines:
            c, (rows, limits) = spline.coefficients, spline.constraints()
            residuals.append(misfit.as_readings(c.diff(2) / spline.bend))
            residuals.append(misfit.as_readings((rows.to(c) @ c - limits.to(c)) / _SLACK, True))
        return residuals
