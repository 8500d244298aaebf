"""The misfit to the measurements, which takes the place of data that are unknown."""

from functools import cached_property

import torch
from jaxtyping import Float, Int
from torch import Generator, Tensor

from wepinns.losses.residual import Residual
from wepinns.problems.measurements import observables
from wepinns.problems.problem import Problem
from wepinns.problems.readings import Readings
from wepinns.volumes.boxes import Field
from wepinns.volumes.samplers import OVERRUN
from wepinns.windows.window import Window

_A_STEP = 300
_LEAST_NOISE = 5e-3
_SQUARED = 30
"""A prior counts by its square up to so many deviations."""
_MEDIAN_BEND = 1.65
"""The median size of the second differences of normal noise, in standard deviations."""

Rows = Int[Tensor, " n"]


class Misfit:
    def __init__(self, window: Window) -> None:
        self.window, every = window, Readings.of(window.whole)
        t = window.to_unit(every.x, every.t)[:, -1]
        self._readings = every[(t >= 0) & (t <= 1 + OVERRUN)]
        self.scale = window.ranges_of(self._readings)

    @cached_property
    def noise(self) -> Float[Tensor, " readings"]:
        """As a share of the range. Where none is stated, it is read off each series' jitter."""
        readings, noise = self._readings, self._readings.noise / self.scale
        for series in readings.series[noise == 0].unique():
            among = readings.series == series
            jitter = (readings.values / self.scale)[among].diff(2).abs().nanmedian() / _MEDIAN_BEND
            noise[among] = jitter.nan_to_num().clamp(min=_LEAST_NOISE)
        return noise

    def as_readings(self, deviations: Tensor, inequality: bool = False) -> Residual:
        """Numbers of size 1, each of which is to count as much as a reading does."""
        noise, count = float(self.noise.mean()), len(self._readings)
        threshold, weights = _SQUARED * max(noise, _LEAST_NOISE), _SQUARED * len(deviations) / count
        return Residual(
            noise * deviations, inequality=inequality, threshold=threshold, weights=weights
        )

    def draw(self, generator: Generator) -> Rows:
        rows = torch.randperm(len(self._readings), generator=generator)[:_A_STEP]
        return rows.to(self.window.lower.device)

    def __call__(self, problem: Problem, field: Field, rows: Rows) -> Residual:
        """Shares of each variable's range, which count by their squares within the noise."""
        readings, scale = self._readings[rows], self.scale.to(rows.device)[rows]
        if not len(rows):
            return Residual(scale)
        state = field(self.window.to_unit(readings.x, readings.t))
        misfits = (
            readings.computed(observables(problem.law_at(readings.x, readings.t), state))
            - readings.values
        )
        return Residual(misfits / scale, threshold=(readings.noise / scale).clamp(min=_LEAST_NOISE))
