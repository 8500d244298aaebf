"""A search for the unknowns by Gauss-Newton steps, from the best of points that cover the ranges.

A gauge's misfit is a staircase in the time at which a shock arrives. Its running sum is nearly
smooth, so that leads the way. The readings themselves then set the answer and its intervals.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple

import torch
from jaxtyping import Float, Int
from scipy.special import log_ndtr
from torch import Tensor

from wepinns.inference.gaussian import Gaussian, posterior, scatter, within
from wepinns.inference.likelihood import TAILS
from wepinns.inference.unknowns import SMOOTH, Point, Unknowns
from wepinns.splines import Prior, modes

_STEPS, _DESCENTS = 30, 3
_HORIZON = 0.12, 1.5
"""The share of the readings that a search starts with, and its growth with each step."""
_LEADING = Prior(1.5e-3, 1.5, 2)
"""Far from a solution, a function had better run straight on where no reading tells of it."""
_STALLED, _ROUGHER = 0.8, 8
"""If a step leaves this share of the sums' cost, the functions may be so many times rougher."""
_NEAR, _SAME, _SETTLED = 12.0, 0.02, 0.5
"""The size of the sums from which on readings lead, the distance at which two solutions are one,
and the square of a last step in standard deviations, for each mode."""
_STARTS = 4
"""For each number, and for each end of a function."""
_MODES = 6, 1.5
"""A function has slopes along at least so many, and so many times those that readings tell of."""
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
    it would see if that jump passed it.
    """

    misfits: Float[Tensor, "2 n"]
    slopes: Float[Tensor, "2 n unknowns"]
    distances: Float[Tensor, " n"]
    """From that jump, as a share of the domain."""
    recessions: Float[Tensor, "n unknowns"]
    """The slopes of those."""


class Request(NamedTuple):
    point: Point
    directions: Float[Tensor, "directions unknowns"]
    """Those along which slopes are wanted."""
    slack: float
    """How many times the noise the misfits are known to be, so that a rough solve will do."""
    until: float
    best: Point
    """So far."""


class Found(NamedTuple):
    near: Gaussian
    cost: float
    is_settled: bool
    is_explained: bool


Asking = Generator[Request, Linearised | None, list[Found]]
"""It yields each point to solve for, and is sent the answer, or None if there is none."""
Cost = Callable[[Point, Linearised], float]


class Descent:
    def __init__(self, unknowns: Unknowns, series: Int[Tensor, " n"], times: Tensor) -> None:
        """The `times` of the readings are shares of the duration."""
        self.unknowns, self._series, self._times = unknowns, series, times
        self._first, self._counts = torch.searchsorted(series, series), series.bincount()[series]
        self._best = unknowns.guess

    def search(self) -> Generator[Request, Linearised | None, list[Found]]:
        """The solutions, with the best first. Numbers may have several, so all are looked for."""
        unknowns, found, scored = self.unknowns, list[Found](), list[tuple[float, Point]]()

        def is_enough() -> bool:
            return not unknowns.numbers and any(one.is_explained for one in found)

        found += yield from self._descend(unknowns.guess, _HORIZON[0], found)
        count = _STARTS * (1 + unknowns.numbers + 2 * len(unknowns.splines))
        for start in () if is_enough() else unknowns.spread(count):
            point = within(unknowns, unknowns.metric, start)
            if at := (yield Request(point, point[None][:0], math.inf, 1.0, self._best)):
                scored.append((self._lag(at), point))
        for _, start in sorted(scored, key=lambda pair: pair[0])[:_DESCENTS]:
            if not is_enough():
                found += yield from self._descend(start, 1.0, found)
        found.sort(key=lambda one: one.cost)
        return [one for one in found if one.cost < found[0].cost + _RIVAL]

    def _descend(self, point: Point, share: float, known: list[Found]) -> Asking:
        """From the earliest `share` of the readings on. It stops if it nears a `known` solution."""
        unknowns, radius, stalls, is_fine = self.unknowns, _RADIUS[0], 0, False
        counts, chosen = [_MODES[0]] * len(unknowns.splines), [SMOOTH] * len(unknowns.splines)
        if not (at := (yield from self._ask(point, counts, math.inf, share))):
            return []
        for _ in range(_STEPS):
            if is_fine:
                near, cost = self._by_readings(point, at, chosen)
                chosen = near.priors
            else:
                priors = [_LEADING._replace(bend=_LEADING.bend * _ROUGHER**stalls)] * len(counts)
                near, cost = self._by_sums(point, at, priors, share)
            if any(_length(unknowns, near.mean - one.near.mean) < _SAME for one in known):
                return []
            change, wanted = near.mean - point, self._modes(near)
            wanted = (
                wanted
                if is_fine
                else [min(count, _MODES[0] * (1 + stalls) + 2) for count in wanted]
            )
            surprise = float(change @ near.precision @ change)
            is_whole = all(more <= 1.25 * had for more, had in zip(wanted, counts, strict=True))
            is_settled = is_fine and is_whole and surprise < _SETTLED * max(sum(counts), 1)
            if is_settled or (is_fine and radius < _RADIUS[1]):
                break
            target, later = _step(unknowns, near, point, radius), min(share * _HORIZON[1], 1)
            target = point if share < 1 and surprise < len(self._times) * share / 2 else target
            length, before = _length(unknowns, target - point), cost(point, at)
            there = yield from self._ask(
                target, wanted, near.scatter if is_fine else math.inf, later
            )
            after = cost(target, there) if there else math.inf
            stalls += (
                share == 1 and _STALLED * before < after and (after < before + 1 or length < _SAME)
            )
            if there and after < before + 1:
                point, at, counts, share, radius = (
                    target,
                    there,
                    wanted,
                    later,
                    max(radius, 2 * length),
                )
                self._best = self._best if known else point
            elif (radius := length / 3) < _RADIUS[1] and share < 1:
                return []
            if not is_fine and share == 1 and (self._lag(at) < _NEAR or stalls > 2 * bool(counts)):
                is_fine, radius = True, max(radius, _RADIUS[0] / 3)
        if not is_fine:
            return []
        if not is_settled:
            near = replace(near, covariance=near.covariance + change.outer(change))
        left = scatter(_robust(at.misfits[0]) * at.misfits[0])
        size = _size(at.misfits[0])
        cost_here = float(_costs(at, size, self._spacings(at) / 4).sum()) + len(
            self._times
        ) * math.log(size)
        return [Found(near, cost_here, is_settled, left < _EXPLAINED)]

    def _ask(
        self, point: Point, counts: list[int], slack: float, share: float
    ) -> Generator[Request, Linearised | None, Linearised | None]:
        directions, until = self.unknowns.directions(counts), float(self._times.quantile(share))
        at = yield Request(point, directions, slack, until, self._best)
        return at and at._replace(
            slopes=at.slopes @ directions, recessions=at.recessions @ directions
        )

    def _lag(self, at: Linearised) -> float:
        return float(self._summed(at.misfits[0]).square().mean().sqrt())

    def _modes(self, near: Gaussian) -> list[int]:
        """How many of each function's need slopes: some more than the readings tell of."""
        shapes, expected, wanted = modes(SMOOTH.order)[1], self.unknowns.precision(near.priors), []
        for part in self.unknowns.parts:
            before, after = (
                (shapes * (precision[part, part] @ shapes)).sum(0)
                for precision in (expected, near.precision)
            )
            told = max(torch.arange(1, len(shapes) + 1)[after > 1.5 * before].tolist(), default=0)
            wanted.append(min(max(round(_MODES[1] * told), _MODES[0]), len(shapes)))
        return wanted

    def _by_sums(
        self, point: Point, at: Linearised, priors: list[Prior], share: float
    ) -> tuple[Gaussian, Cost]:
        """A jump counts as spread over the distance from one reading to the next."""
        is_early, width = (self._times <= self._times.quantile(share))[:, None], self._spacings(at)

        def sums(rows: Tensor) -> Tensor:
            return self._summed(rows * is_early)[is_early[:, 0]]

        density = (-((at.distances / width) ** 2) / 2).exp() / (width * (2 * math.pi) ** 0.5)
        slopes = at.slopes[0] - (at.misfits.diff(dim=0)[0] * density)[:, None] * at.recessions
        misfits = sums(at.misfits[0, :, None])[:, 0]
        size = max(float(misfits.square().mean().sqrt()) * share**0.5 / 2, 1)
        near = Gaussian.of(self.unknowns, point, sums(slopes) / size, misfits / size, priors)

        def cost(point: Point, at: Linearised) -> float:
            return float((sums(at.misfits[0, :, None]) / size).square().sum() / 2) + near.doubt(
                point
            )

        return near, cost

    def _by_readings(
        self, point: Point, at: Linearised, priors: list[Prior]
    ) -> tuple[Gaussian, Cost]:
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
