"""What a search minimises, and its Gaussian model about one solution.

A gauge's misfit is a staircase in the time at which a shock arrives. Its running sum is nearly
smooth, so that leads the way. The readings themselves then set the answer and its intervals.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from jaxtyping import Float
from torch import Tensor
from torch.nn.functional import logsigmoid

from wepinns.inference.gaussian import Gaussian, posterior, scatter
from wepinns.inference.likelihood import POOLED, TAILS
from wepinns.inference.unknowns import Point, Unknowns
from wepinns.inference.walls import walls
from wepinns.problems.readings import Readings
from wepinns.splines import Prior

_SPACING = 1e-4, 0.05
_QUIETEST = 1e-2
"""Of the guess of a noise, so that exact readings do not ask for exact solves."""


class Linearised(NamedTuple):
    """A solution's misfits, in units of the noise.

    A first axis of 2 is for a reading's own side of the nearest jump, and for the far side, which
    it would see if that jump passed it.
    """

    misfits: Float[Tensor, "2 n"]
    slopes: Float[Tensor, "2 n unknowns"]
    distances: Float[Tensor, " n"]
    """From that jump, as a share of the domain."""
    recessions: Float[Tensor, "n unknowns"]
    """The slopes of those."""

    def over(self, noise: Float[Tensor, " n"]) -> "Linearised":
        return self._replace(misfits=self.misfits / noise, slopes=self.slopes / noise[:, None])


Cost = Callable[[Point, Linearised], float]


class Objectives:
    def __init__(
        self, unknowns: Unknowns, readings: Readings, times: Tensor, is_stated: Tensor
    ) -> None:
        """Where the noise is not stated, misfits come in a unit that is only a guess of it."""
        series, values = readings.series, readings.values / readings.noise
        self._unknowns, self._series, self.times = unknowns, series, times
        self._is_stated = is_stated
        self._first, self._counts = torch.searchsorted(series, series), series.bincount()[series]
        means = series.bincount(values)[series] / self._counts
        self.variance = float((values - means).square().mean())
        """The `spread` of a model that gives each series its mean."""

    def lag(self, at: Linearised) -> float:
        """The size of the running sums. Noise alone would make it about 1."""
        return float(self._summed(at.misfits[0, :, None]).square().mean().sqrt())

    def spread(self, at: Linearised, share: float) -> float:
        """The mean square of the earliest misfits."""
        return float(at.misfits[0, self.times <= self.times.quantile(share)].square().mean())

    def fit(self, at: Linearised) -> tuple[float, float]:
        """The negative log of the likelihood, and the scatter over the noise."""
        at = at.over(noise := self.noise(at))
        misfits, size = at.misfits[0], _size(at.misfits[0])
        cost = _cost(at, size, self._spacings(at)) + float((size * noise).log().sum())
        return cost, scatter(_trust(misfits) * misfits)

    def noise(self, at: Linearised) -> Float[Tensor, " n"]:
        """In that unit. A series with none stated has its scatter, which leans on the others'."""
        misfits, noise = at.misfits.abs().amin(0) / _QUIETEST, torch.ones_like(at.distances)
        for series in self._series[~self._is_stated].unique():
            own, pooled = misfits[self._series == series], _size(misfits[~self._is_stated])
            squares = (len(own) * _size(own) ** 2 + POOLED * pooled**2) / (len(own) + POOLED)
            noise[self._series == series] = _QUIETEST * squares**0.5
        return noise

    def by_sums(
        self, point: Point, at: Linearised, priors: list[Prior], share: float
    ) -> tuple[Gaussian, Cost]:
        """Of the earliest `share` of the readings. A jump is spread between two readings."""
        is_early, width = self.times <= self.times.quantile(share), self._spacings(at)

        def sums(rows: Tensor) -> Tensor:
            return self._summed(rows * is_early[:, None])[is_early]

        density = (-((at.distances / width) ** 2) / 2).exp() / (width * (2 * math.pi) ** 0.5)
        slopes = at.slopes[0] - (at.misfits.diff(dim=0)[0] * density)[:, None] * at.recessions
        misfits = sums(at.misfits[0, :, None])[:, 0]
        size = max(float(misfits.square().mean().sqrt()) * share**0.5 / 2, 1)
        near = Gaussian.of(self._unknowns, point, sums(slopes) / size, misfits / size, priors)

        def cost(point: Point, at: Linearised) -> float:
            squares = (sums(at.misfits[0, :, None]) / size).square().sum()
            return float(squares) / 2 + near.doubt(point)

        return near, cost

    def by_readings(
        self, point: Point, at: Linearised, priors: list[Prior]
    ) -> tuple[Gaussian, Cost]:
        """Each reading is on its likelier side of the jump, which must then stay on that side."""
        at = at.over(noise := self.noise(at))
        rows, width = torch.arange(len(at.distances)), self._spacings(at)
        size = _size(at.misfits.abs().amin(0))
        own, far = _student(at.misfits / size)
        side = (far + at.distances / width < own).long()
        trust = _trust(at.misfits[side, rows])
        slopes, misfits = trust[:, None] * at.slopes[side, rows], trust * at.misfits[side, rows]
        smooth = Gaussian.of(self._unknowns, point, slopes / size, misfits / size, priors)
        passed = walls(smooth, point, at.distances, at.recessions, far - own)
        near = posterior(self._unknowns, point, slopes, misfits, priors, passed)

        def cost(point: Point, at: Linearised) -> float:
            return _cost(at.over(noise), size, width) * (size / near.scatter) ** 2 + near.doubt(
                point
            )

        return near, cost

    def _summed(self, rows: Float[Tensor, "n k"]) -> Float[Tensor, "n k"]:
        """Along each series."""
        sums = rows.cumsum(0)
        return (sums - (sums - rows)[self._first]) / self._counts.sqrt()[:, None]

    def _spacings(self, at: Linearised) -> Float[Tensor, " n"]:
        """By how much the distance from the jump changes from reading to reading."""
        steps = at.distances.diff(prepend=at.distances[:1]).abs()
        _, numbers, counts = self._series.unique_consecutive(True, True)
        usual = torch.stack([part.median() for part in steps.split(counts.tolist())])
        return usual[numbers].clamp(*_SPACING)


def _student(misfits: Tensor) -> Tensor:
    """The negative log of their density, but for a constant."""
    return (TAILS + 1) / 2 * (misfits.square() / TAILS).log1p()


def _size(misfits: Tensor) -> float:
    """The likeliest scale of Student's t, but at least the noise."""
    size = float(misfits.square().mean().sqrt())
    for _ in range(20):
        weights = (TAILS + 1) / (TAILS + (misfits / max(size, 1)) ** 2)
        size = float((weights * misfits.square()).mean().sqrt())
    return max(size, 1)


def _trust(misfits: Tensor) -> Tensor:
    """The factor by which a wild reading counts for less."""
    return ((TAILS + 3) / (TAILS + (misfits / _size(misfits)) ** 2)).clamp(max=1).sqrt()


def _cost(at: Linearised, size: float, spacings: Tensor) -> float:
    """A jump may be out of place by a share of the spacing, so a reading just beyond it pulls."""
    sides = logsigmoid(4 * torch.stack([at.distances, -at.distances]) / spacings)
    return -float((sides - _student(at.misfits / size)).logsumexp(0).sum())
