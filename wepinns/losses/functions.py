"""The coefficients of unknown functions as weights, and what is expected of them beforehand."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

import torch
from jaxtyping import Float, Int
from torch import Tensor, nn

from wepinns.losses.continuation import Fading
from wepinns.losses.misfit import Misfit
from wepinns.losses.residual import Residual
from wepinns.splines import Spline, modes
from wepinns.windows.window import constant

_GAIN, _SUPPLE = 0.6, 0.15
"""A weight of 1 moves a function by this share of its bounds, or less if it bends by more."""
_WAIT = 0.03
"""For this share of the steps a guess keeps still, or it would adapt to an untrained network."""
VISCOSITY = Fading(4e-2, 6e-4, 0.6)
"""Without it, a network can meet the readings by a sliver at each gauge."""
_SLACK = 2e-3
"""Passing a bound by this share of the range costs as much as a misfit of one deviation."""


class Unknowns(nn.Module):
    def __init__(self, splines: Sequence[Spline], is_guess: bool) -> None:
        super().__init__()
        self._wait = _WAIT * is_guess
        self.splines, self.starts = splines, [spline.coefficients for spline in splines]
        self.changes = nn.Parameter(torch.zeros(len(splines), len(self.starts[0])))
        sizes, shapes = modes(2)
        self.moves = constant(shapes * _GAIN * (1 + sizes / _SUPPLE**2).rsqrt() @ shapes.T)
        """From the weights to the coefficients. The shortest step is then a smooth one."""
        self.probes: list[Tensor] = []
        """For each call since they last began to act: zeros that were added to its values."""
        self._calls: list[tuple[int, Tensor]] = []

    @contextmanager
    def acting(self, progress: float | None = None) -> Iterator[None]:
        """The functions have their present values, and their gradients if training is under way."""
        is_moving = progress is not None and progress >= self._wait
        changes = self.changes if is_moving else self.changes.detach()
        self.probes, self._calls = [], []
        with ExitStack() as stack:
            for number, (spline, start) in enumerate(zip(self.splines, self.starts, strict=True)):
                coefficients = start.to(changes.device) + self.moves @ changes[number].double()
                stack.enter_context(spline.using(coefficients, partial(self._probe, number)))
            yield

    def _probe(self, number: int, s: Tensor) -> Tensor:
        self._calls.append((number, s.flatten()))
        self.probes.append(s.new_zeros(1, s.numel(), requires_grad=True))
        return self.probes[-1].view(s.shape)

    def carried(
        self, count: int, row: Int[Tensor, " n"], point: Int[Tensor, " n"], slopes: Tensor
    ) -> Float[Tensor, "k count weights"]:
        """Sum k slopes by some points of the `probes` into rows of slopes by the weights."""
        pieces, size = self.changes.shape[1], self.changes.numel()
        bases = [(number, *self.splines[number].basis(s)) for number, s in self._calls]
        index = torch.cat([number * pieces + own for number, own, _ in bases])[point]
        weights = torch.cat([weights for *_, weights in bases])[point]
        rows = slopes.new_zeros(slopes.shape[1], count * size).index_add_(
            1, (size * row[:, None] + index).flatten(), (slopes.T[..., None] * weights).flatten(1)
        )
        return (rows.view(len(rows), -1, pieces) @ self.moves).view(len(rows), count, size)

    def prior(self, misfit: Misfit) -> list[Residual]:
        """While they are `acting`: their priors and their broken constraints, each as a reading."""
        residuals = []
        for spline in self.splines:
            c, (rows, limits) = spline.coefficients, spline.constraints()
            residuals.append(
                misfit.as_readings(spline.prior.rows().to(c) @ (c - spline.guess.to(c)))
            )
            residuals.append(misfit.as_readings((rows.to(c) @ c - limits.to(c)) / _SLACK, True))
        return residuals
