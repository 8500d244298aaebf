"""All the values of the unknowns that fit, by importance sampling that closes in on them.

A gauge sees a shock arrive between two readings, so the misfit has steps and plateaus, and an
interval from its curvature would be wrong. Sampling the whole range needs no slopes.
"""

from dataclasses import dataclass

import numpy as np
import torch
from jaxtyping import Float
from scipy.stats import gaussian_kde
from torch import Generator, Tensor

from wepinns.inference.likelihood import LIKELY, Noise, Prediction, computed, predict
from wepinns.networks.trajectory import Trajectory
from wepinns.problems import members
from wepinns.problems.readings import Readings
from wepinns.reading.parameters import Shares

MOST_READINGS = 5000
_EVALUATIONS, _FEWEST, _MOST = 200_000, 256, 2048
"""Each generation has about so many members times readings, and so few or so many members."""
_GENERATIONS = 14
_ALIVE = 0.1
"""The likelihood is softened until this share of a generation still counts."""
_WIDTHS = (0.6, 0.3, 0.05)
"""Of the last generation's spread. The narrowest serves solutions that lie far apart."""
_PRESSING = 0.05
"""Samples press against an end that is within this share of their own interval."""
_ANYWHERE = 0.1
"""This share of each generation is drawn evenly, so that no second solution is lost."""


@dataclass(frozen=True)
class Posterior:
    """Weighted samples, as shares of the ranges."""

    shares: Float[Tensor, "members unknowns"]
    weights: Float[Tensor, " members"]
    bias: Float[Tensor, " unknowns"]
    """How far the network's error could move each unknown, at its worst for every reading."""

    def interval(self, level: float, allowance: float = 1.0) -> tuple[Shares, Shares]:
        """The central one, widened by so much of the `bias`. It may pass the ends of the ranges."""
        levels = [(1 - level) / 2, (1 + level) / 2]
        weights = self.weights.numpy()
        ends = np.quantile(self.shares, levels, axis=0, weights=weights, method="inverted_cdf")
        low, high = torch.tensor(ends)
        bias = allowance * self.bias  # It is the same for any noise, so it adds in full.
        return low - bias, high + bias

    @property
    def is_biased(self) -> bool:
        """Whether the network's error is greater than the width that noise gives an interval."""
        low, high = self.interval(0.95, allowance=0)
        return bool((self.bias > high - low).any())

    def at_the_ends(self) -> tuple[Tensor, Tensor]:
        """For each unknown, whether the samples press against its range's lower and upper end."""
        low, high = self.interval(0.95, allowance=0)
        near = _PRESSING * (high - low)
        return low < near, high > 1 - near

    def nearest(self, target: Shares) -> Shares:
        """`target` if it lies among the samples. Between two separate solutions, the nearer one."""
        mean = self.weights @ self.shares
        spread = (self.weights @ (self.shares - mean).square()).sqrt() + 1e-12
        likely = self.shares[self.weights > 0.1 * self.weights.square().sum()]
        distance, nearest = ((likely - target) / spread).square().mean(1).sqrt().min(0)
        return target if distance < 0.1 * len(target) else likely[nearest]


def posterior(solution: Trajectory, error: float, generator: Generator) -> Posterior:
    """`error` is the network's estimated mean error, as a share of each variable's range."""
    problem = solution.whole.problem
    readings, unknowns = thinned(Readings.of(problem), MOST_READINGS), len(problem.ranges)
    network = error * solution.whole.ranges_of(readings)
    count = min(max(_EVALUATIONS // len(readings), _FEWEST), _MOST)
    shares, drawn_by = members.unseen(problem, count), torch.zeros(count, dtype=torch.float64)
    noise, settled = Noise(network / error, torch.ones_like(network)), 0
    for _ in range(_GENERATIONS):
        prediction = predict(solution, readings, shares, LIKELY * error)
        for _ in range(2):
            best = prediction[noise.log_likelihood(prediction, readings).argmax()]
            noise = Noise.about(best, readings, LIKELY * network, unknowns)
        weights, is_whole = _softened(noise.log_likelihood(prediction, readings), drawn_by)
        found = Posterior(shares, weights, _bias(shares, weights, prediction, noise, network))
        if (settled := settled + is_whole) == 3:
            break
        shares, drawn_by = _next_generation(found, count, generator)
    return found


def best_so_far(solution: Trajectory, readings: Readings) -> Shares | None:
    """A quick look at a network in training, for its progress bar."""
    whole = solution.whole
    readings = thinned(readings[readings.t <= solution.ends[-1]], 250)
    if not len(readings):
        return None
    shares = members.unseen(whole.problem, 128)
    misfits = computed(solution, readings, shares) - readings.values
    return shares[(misfits.abs() / whole.ranges_of(readings)).sum(1).argmin()]


def thinned(readings: Readings, most: int) -> Readings:
    rows = torch.randperm(len(readings), generator=Generator().manual_seed(0))
    return readings[rows[:most].sort().values]


def _softened(log_likelihood: Tensor, drawn_by: Tensor) -> tuple[Tensor, bool]:
    """Weights under the highest power of the likelihood that is safe, and whether that is 1."""
    powers = torch.logspace(0, -7, 57, dtype=torch.float64)[:, None]
    weights = (powers * log_likelihood - drawn_by).softmax(1)
    alive = (1 / weights.square().sum(1)).clamp(max=_ALIVE * len(drawn_by))
    chosen = int(alive.argmax())
    return weights[chosen], chosen == 0


def _next_generation(last: Posterior, count: int, generator: Generator) -> tuple[Shares, Tensor]:
    """Members near those that count, and the logarithm of the density that they were drawn by."""
    random = np.random.default_rng(int(torch.randint(2**31, [], generator=generator)))
    parents = random.choice(last.shares.numpy(), count, p=last.weights.numpy())
    parents = (parents + random.normal(0, 1e-6, parents.shape)).T
    kernels = [gaussian_kde(parents, width) for width in _WIDTHS]
    even = random.random((round(_ANYWHERE * count), len(parents)))
    near = [kernel.resample((count - len(even)) // len(kernels), random).T for kernel in kernels]
    drawn = np.concatenate([even, *near])
    drawn = drawn[((drawn > 0) & (drawn < 1)).all(1)]
    density = _ANYWHERE + (1 - _ANYWHERE) * np.mean([kernel(drawn.T) for kernel in kernels], 0)
    return torch.tensor(drawn), torch.tensor(density).log()


def _bias(
    shares: Shares, weights: Tensor, prediction: Prediction, noise: Noise, network: Tensor
) -> Shares:
    """A change in a reading moves an unknown by their covariance over that reading's variance."""
    values = prediction.values.nan_to_num(0, 0, 0)
    covariance = ((shares - weights @ shares).T * weights) @ (values - weights @ values)
    variance = weights @ noise.variance(prediction).nan_to_num(0, 0, 0) + 1e-300
    return covariance.abs() @ (network * noise.weight / variance)
