"""A search for the unknowns by Gauss-Newton steps, from the best of points that cover the ranges.

A gauge's misfit is a staircase in the time at which a shock arrives. Its running sum is nearly
smooth, so that leads the way. The readings themselves then set the answer and its intervals.
"""

import math
import os
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple

import torch
from jaxtyping import Float, Int
from scipy.special import log_ndtr
from torch import Tensor

from wepinns.inference.gaussian import Gaussian, posterior, scatter, within
from wepinns.inference.likelihood import TAILS
from wepinns.inference.unknowns import Point, Unknowns
from wepinns.splines import Prior

V = os.environ.get("V")
_STEPS, _DESCENTS = 15, 3
_STARTS = 4
"""For each number, and for each of a function's three."""
_RADIUS = 0.3, 0.003
"""The first length of a step, and the least."""
_EXPLAINED = 2.0
"""Misfits within so many times the noise leave no reason to look further for a function."""
_RIVAL = 3.0
"""A second solution counts if its cost, the negative log of its density, is within this."""
_SPACING = 1e-4, 0.05


class Linearised(NamedTuple):
    """A solution's misfits, in units of the noise.

    A first axis of 2 is for a reading's own side of the nearest jump, and for the far side, which
    it would see if that jump passed it. Without slopes, there are no unknowns along the last axis.
    """

    misfits: Float[Tensor, "2 n"]
    slopes: Float[Tensor, "2 n unknowns"]
    distances: Float[Tensor, " n"]
    """From that jump, as a share of the domain."""
    recessions: Float[Tensor, "n unknowns"]
    """The slopes of those."""


class Request(NamedTuple):
    point: Point
    has_slopes: bool
    is_fine: bool
    best: Point
    """So far."""


class Found(NamedTuple):
    near: Gaussian
    cost: float
    is_settled: bool
    is_explained: bool


Asking = Generator[Request, Linearised | None, "Found | None"]
"""It yields each point to solve for, and is sent the answer, or None if there is none."""


class Descent:
    def __init__(self, unknowns: Unknowns, series: Int[Tensor, " n"]) -> None:
        self.unknowns, self._series = unknowns, series
        self._first, self._counts = torch.searchsorted(series, series), series.bincount()[series]

    def search(self) -> Generator[Request, Linearised | None, list[Found]]:
        """The solutions, with the best first. A function's guess is tried before anything else."""
        unknowns, found, scored = self.unknowns, list[Found](), list[tuple[float, Point]]()
        if not unknowns.numbers and (first := (yield from self._descend(unknowns.guess, found))):
            found.append(first)
        if not any(one.is_explained for one in found):
            count = _STARTS * (1 + unknowns.numbers + 3 * len(unknowns.splines))
            for point in [*[unknowns.guess][: unknowns.numbers], *unknowns.spread(count)]:
                point = within(unknowns, unknowns.metric, point)
                best = scored[0][1] if scored else point
                if at := (yield Request(point, False, False, best)):
                    scored.append((float(self._summed(at.misfits[0]).square().mean()), point))
                    scored.sort(key=lambda pair: pair[0])
        for _, start in scored[:_DESCENTS]:
            if unknowns.splines and any(one.is_explained for one in found):
                break
            if other := (yield from self._descend(start, found)):
                found.append(other)
        found.sort(key=lambda one: one.cost)
        return [one for one in found if one.cost < found[0].cost + _RIVAL]

    def _descend(self, point: Point, known: list[Found]) -> Asking:
        """None if it finds nothing, or only leads to a `known` solution."""
        unknowns, radius, is_fine = self.unknowns, _RADIUS[0], False
        priors = [Prior()] * len(unknowns.splines)
        if not (at := (yield Request(point, True, False, point))):
            return None
        for _ in range(2 * _STEPS):
            near, cost = (self._by_readings if is_fine else self._by_sums)(point, at, priors)
            priors, change = near.priors, near.mean - point
            is_settled = bool(change @ near.precision @ change < 1)
            if any(
                one.is_settled and _length(unknowns, near.mean - one.near.mean) < 10 * _RADIUS[1]
                for one in known
            ):
                return None
            if is_fine and (is_settled or radius < _RADIUS[1]):
                break
            target = _step(unknowns, near, point, radius)
            length, before = _length(unknowns, target - point), cost(point, at)
            there = yield Request(target, True, is_fine, point)
            after = cost(target, there) if there else math.inf
            if V:
                print(
                    f"fine {is_fine} len {length:.3f} rad {radius:.3f} cost {before:.1f} -> {after:.1f} chi {float(at.misfits[0].square().mean().sqrt()):.2f} maha {float(change @ near.precision @ change):.1f} scatter {near.scatter:.2f} {[(round(p.bend, 5), round(p.spread, 2)) for p in priors]}",
                    flush=True,
                )
            if there and after < before + is_fine:
                point, at, radius = target, there, max(radius, 2 * length)
            else:
                radius = length / 3
            is_near = self._summed(at.misfits[0]).square().mean() < 3**2
            if not is_fine and (
                is_near or 0.7 * before < after < before or radius < 10 * _RADIUS[1]
            ):
                is_fine, radius = True, max(radius, _RADIUS[0] / 3)
        left = scatter(_robust(at.misfits.abs().amin(0)) * at.misfits[0])
        if not is_settled:
            near = replace(near, covariance=near.covariance + change.outer(change))
        size = float(_costs(at, 1.0, self._spacings(at) / 10).mean())
        return Found(near, len(at.distances) * math.log(size), is_settled, left < _EXPLAINED)

    def _by_sums(
        self, point: Point, at: Linearised, priors: list[Prior]
    ) -> tuple[Gaussian, Callable[[Point, Linearised], float]]:
        """A jump counts as spread over the distance from one reading to the next."""
        width = self._spacings(at)
        density = (-((at.distances / width) ** 2) / 2).exp() / (width * (2 * math.pi) ** 0.5)
        slopes = at.slopes[0] - (at.misfits.diff(dim=0)[0] * density)[:, None] * at.recessions
        misfits = self._summed(at.misfits[0])
        size = max(float(misfits.square().mean().sqrt()), 1)
        near = Gaussian.of(
            self.unknowns, point, self._summed(slopes) / size, misfits / size, priors
        )

        def cost(point: Point, at: Linearised) -> float:
            return float((self._summed(at.misfits[0]) / size).square().sum() / 2) + near.doubt(
                point
            )

        return near, cost

    def _by_readings(
        self, point: Point, at: Linearised, priors: list[Prior]
    ) -> tuple[Gaussian, Callable[[Point, Linearised], float]]:
        """Each reading is on its likelier side of the jump, which must then stay on that side."""
        unknowns, rows, width = self.unknowns, torch.arange(len(at.distances)), self._spacings(at)
        size = _size(at.misfits.abs().amin(0))
        each = _student(at.misfits / size)
        side = (each[1] + at.distances / width < each[0]).long()
        trust = _robust(at.misfits[side, rows])
        slopes, misfits = trust[:, None] * at.slopes[side, rows], trust * at.misfits[side, rows]
        smooth = Gaussian.of(unknowns, point, slopes / size, misfits / size, priors)
        walls = _walls(smooth, point, at, each[1] - each[0])
        near = posterior(unknowns, point, slopes, misfits, priors, walls)

        def cost(point: Point, at: Linearised) -> float:
            data = _costs(at, size, width / 4).sum() * (size / near.scatter) ** 2
            return float(data) + near.doubt(point)

        return near, cost

    def _summed(self, rows: Tensor) -> Tensor:
        """Along each series. Noise alone would leave them about as large as before."""
        sums = rows.cumsum(0)
        return ((sums - (sums - rows)[self._first]).movedim(0, -1) / self._counts.sqrt()).movedim(
            -1, 0
        )

    def _spacings(self, at: Linearised) -> Tensor:
        """By how much the distance from the jump changes from reading to reading."""
        steps = at.distances.diff(prepend=at.distances[:1]).abs().nan_to_num(0, 0)
        usual = [
            steps[self._series == series].median() for series in range(int(self._series[-1]) + 1)
        ]
        return torch.stack(usual)[self._series].clamp(*_SPACING)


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


def _robust(misfits: Tensor) -> Tensor:
    """The factor by which a wild reading counts for less."""
    return ((TAILS + 3) / (TAILS + (misfits / _size(misfits)) ** 2)).clamp(max=1).sqrt()


def _costs(at: Linearised, size: float, blur: Tensor) -> Tensor:
    """Of each reading, if its jump may be about `blur` out of place."""
    sides = torch.nn.functional.logsigmoid(torch.stack([at.distances, -at.distances]) / blur)
    return -(sides - _student(at.misfits / size)).logsumexp(0)


def _walls(near: Gaussian, point: Point, at: Linearised, odds: Tensor) -> tuple[Tensor, Tensor]:
    """Slopes and misfits that stand for the jumps' having passed some readings and not others.

    `odds` is the log of how much likelier each reading is on its own side. This is expectation
    propagation (Minka, 2001): each gets the Gaussian that has its effect on the mean and variance.
    """
    mean, covariance = (near.mean - point).numpy(), near.covariance.numpy().copy()
    reach = 10 * ((at.recessions @ near.covariance) * at.recessions).sum(1).sqrt()
    (rows,) = ((odds.abs() > 1) & (reach > 0) & ((at.distances < reach) | (odds < 0))).nonzero().T
    rows = rows[(at.distances / reach)[rows].argsort()][:300]
    ways, distances, odds = (
        at.recessions[rows].numpy(),
        at.distances[rows].tolist(),
        odds[rows].tolist(),
    )
    sites = [(0.0, 0.0)] * len(rows)
    for k in [*range(len(rows))] * 4:
        lean = covariance @ ways[k]
        now, variance, (precision, pull) = ways[k] @ mean, ways[k] @ lean, sites[k]
        if not (spread := 1 / variance - precision) > 0:
            continue
        centre, spread = (now / variance - pull) / spread, spread**-0.5
        z = (centre + distances[k]) / spread
        total = max(a := log_ndtr(z) + odds[k], b := log_ndtr(-z))
        total += math.log(math.exp(a - total) + math.exp(b - total))
        bell = -z * z / 2 - total - math.log(2 * math.pi) / 2
        push = math.exp(bell + odds[k]) - math.exp(bell)
        narrowing = min(max(push * (push + z), 0), 1 - 1e-4)
        precision = narrowing / (1 - narrowing) / spread**2
        wanted = centre + spread * push
        pull = precision * wanted + (wanted - centre) / spread**2
        pull *= precision > 0
        more, further, sites[k] = precision - sites[k][0], pull - sites[k][1], (precision, pull)
        mean = mean + lean * (further - more * now) / (1 + more * variance)
        covariance -= lean[:, None] * lean * more / (1 + more * variance)
    precisions, pulls = point.new_tensor(sites).view(-1, 2).T
    return precisions.sqrt()[:, None] * at.recessions[rows], -(
        pulls / precisions.sqrt()
    ).nan_to_num(0, 0, 0)


def _length(unknowns: Unknowns, change: Point) -> float:
    return float(change @ unknowns.metric @ change) ** 0.5


def _step(unknowns: Unknowns, near: Gaussian, point: Point, radius: float) -> Point:
    """The best point that is no further away, as Levenberg and Marquardt find it."""
    for damping in [0, *torch.logspace(0, 12, 37).tolist()]:
        precision = near.precision + damping * unknowns.metric
        free = point + torch.linalg.solve(precision, near.precision @ (near.free - point))
        if _length(unknowns, (target := within(unknowns, precision, free)) - point) <= radius:
            break
    return target
