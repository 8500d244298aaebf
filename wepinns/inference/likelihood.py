"""How well each member of a family explains the readings."""

from dataclasses import dataclass
from typing import Self

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.networks.trajectory import Trajectory
from wepinns.problems.measurements import observables
from wepinns.problems.readings import Readings
from wepinns.reading.parameters import Shares

LIKELY = 0.25
"""The share of its estimate that a network's error is likely to be. Intervals allow for all."""
TAILS = 8
"""The degrees of freedom of Student's t, under which one wild reading decides nothing."""
POOLED = 4
"""A series' scatter leans on that of its variable as if that were so many more readings."""
_MOST_CORRELATION = 0.95

ByMember = Float[Tensor, "members n"]
ByReading = Float[Tensor, " n"]


@dataclass(frozen=True)
class Prediction:
    values: ByMember
    blur: ByMember
    """How far off each would be if the waves were a little out of place. It is large at a shock."""

    def __getitem__(self, members: Tensor) -> "Prediction":
        return Prediction(self.values[members], self.blur[members])


def computed(
    solution: Trajectory, readings: Readings, shares: Shares | None, shift: float = 0
) -> ByMember:
    """What each member gives for each reading, a share `shift` of the domain from its place."""
    problem = solution.whole.problem
    x = problem.inside(readings.x + shift * (problem.upper - problem.lower))
    if shares is not None:
        shares, x = shares[:, None].expand(-1, len(x), -1), x.expand(len(shares), -1, -1)
    return readings.computed(solution.fields(x, readings.t, shares, observables))


def predict(
    solution: Trajectory, readings: Readings, shares: Shares | None, error: float
) -> Prediction:
    """A mean error of a share of the range may be a front that is that share out of place.

    A viscous front is no jump, and its readings are all that tell of its diffusion.
    """
    if solution.whole.is_viscous:
        return Prediction(values := computed(solution, readings, shares), torch.zeros_like(values))
    values, *beside = (computed(solution, readings, shares, by) for by in (0, -error, error))
    return Prediction(values, (torch.stack(beside) - values).abs().amax(0))


@dataclass(frozen=True)
class Noise:
    deviation: ByReading
    """The larger of the stated noise and the scatter about the fit, with the network's error."""
    weight: ByReading
    """Below 1 in a series whose misfits follow one another, and so say less than their number."""

    @classmethod
    def about(cls, best: Prediction, readings: Readings, network: ByReading, unknowns: int) -> Self:
        misfit, series = excess(best, readings), readings.series
        names = [name for _, name in readings.names]
        variable = series.new_tensor([names.index(name) for name in names])[series]
        squares = misfit.square() * len(readings) / max(1, len(readings) - unknowns)
        count = _total(torch.ones_like(misfit), series)
        pooled = _total(squares, variable) / _total(torch.ones_like(misfit), variable)
        scatter = ((_total(squares, series) + POOLED * pooled) / (count + POOLED)).sqrt()

        pairs = misfit * misfit.roll(1) * (series.diff(prepend=series[:1] - 1) == 0)
        correlation = _total(pairs, series) / (_total(misfit.square(), series) + 1e-300)
        correlation = (correlation - 1.5 / count.sqrt()).clamp(0, _MOST_CORRELATION)
        deviation = torch.hypot(readings.noise.maximum(scatter), network)
        return cls(deviation, (1 - correlation) / (1 + correlation))

    def variance(self, prediction: Prediction) -> ByMember:
        return self.deviation.square() + prediction.blur.square()

    def log_likelihood(
        self, prediction: Prediction, readings: Readings
    ) -> Float[Tensor, " members"]:
        variance = self.variance(prediction)
        squares = (prediction.values - readings.values).square() / variance
        each = (TAILS + 1) * (squares / TAILS).log1p() + (variance / self.deviation**2).log()
        return (-each @ self.weight / 2).nan_to_num(-1e300, neginf=-1e300)


def excess(prediction: Prediction, readings: Readings) -> ByReading:
    """One member's misfits, less what a misplaced front would explain."""
    misfit = prediction.values - readings.values
    return misfit - misfit.clamp(-prediction.blur, prediction.blur)


def _total(values: ByReading, groups: Tensor) -> ByReading:
    """For each reading, the sum over its group."""
    return values.new_zeros(int(groups.max()) + 1).index_add(0, groups, values)[groups]
