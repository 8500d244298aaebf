"""A search for the unknowns by Gauss-Newton steps: from the guess, and from all over the ranges."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import NamedTuple

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.inference.gaussian import Gaussian, within
from wepinns.inference.objectives import Linearised, Objectives
from wepinns.inference.unknowns import SMOOTH, Point, Unknowns
from wepinns.splines import Prior, modes

_STEPS, _DESCENTS = 30, 3
_STARTS = 4
"""For each number, and for each end of a function."""
_HORIZON = 0.12, 1.5
"""The share of the readings that the guess starts with, and its growth with each step."""
_LEADING = Prior(1.5e-3, 1.5, 2)
"""Far from a solution, a function had better run straight on where no reading tells of it."""
_STALLED, _ROUGHER = 0.8, 8
"""If a step leaves this share of the sums' cost, the functions may be so many times rougher."""
_MODES = 6, 1.5
"""A function has slopes along at least so many, and so many times those that readings tell of."""
_RADIUS, _SAME = (0.3, 0.003), 0.02
"""The first length of a step and the least, and the distance at which two solutions are one."""
_NEAR, _EXPLAINED = 12.0, 2.0
"""Of the noise: the lag at which the readings take over, and a scatter that ends the search."""
_SETTLED, _GAIN = 0.5, 0.01
"""A last step's square in standard deviations for each mode, and its gain for each reading."""
_RIVAL = 3.0
"""A second solution counts if the log of its likelihood is within this of the best."""


class Request(NamedTuple):
    point: Point
    directions: Float[Tensor, "directions unknowns"]
    """Those along which slopes are wanted."""
    slack: float
    """How many times the noise the misfits are, so that a rougher solve will do."""
    share: float
    """Of the readings, from the earliest on."""


class Found(NamedTuple):
    near: Gaussian
    is_settled: bool
    cost: float
    scatter: float


Asking = Generator[Request, Linearised | None, list[Found]]
"""It yields each point to solve for, and is sent the answer, or None if there is none."""


@dataclass(eq=False)
class Runner:
    descent: Asking
    misfit: float
    work: float = 0.0
    request: Request | None = None


class Descent:
    def __init__(self, unknowns: Unknowns, objectives: Objectives) -> None:
        self.unknowns, self._objectives, self.best = unknowns, objectives, unknowns.guess
        self._beaten, self.last_work = math.inf, 0.0
        """The least misfit of a solution, and the work of the trial whose answer is sent."""

    def search(self) -> Asking:
        """The solutions, with the best first. Numbers may have several, so all are looked for."""
        unknowns, found = self.unknowns, list[Found]()
        misfit = yield from self._misfit(unknowns.guess)
        runners = [Runner(self._tried(unknowns.guess, _HORIZON[0], found), misfit)]
        if misfit < self._objectives.variance:  # A guess that tells something goes first.
            yield from self._race(runners, found)
        scored = []
        count = _STARTS * (1 + unknowns.numbers + 2 * len(unknowns.splines))
        for start in () if self._is_enough(found) else unknowns.spread(count):
            point = within(unknowns, unknowns.metric, start)
            if (misfit := (yield from self._misfit(point))) < math.inf:
                scored.append(Runner(self._tried(point, 1.0, found), misfit))
        for runner in sorted(scored, key=lambda one: one.misfit)[:_DESCENTS]:
            runners.append(runner)
            yield from self._race(runners, found, left=1)
        yield from self._race(runners, found)
        found.sort(key=lambda one: one.cost)
        return [one for one in found if one.cost < found[0].cost + _RIVAL]

    def _is_enough(self, found: list[Found]) -> bool:
        return not self.unknowns.numbers and any(one.scatter < _EXPLAINED for one in found)

    def _race(
        self, runners: list[Runner], found: list[Found], left: int = 0
    ) -> Generator[Request, Linearised | None, None]:
        """Until so many are `left`. A descent's share of the work grows as its misfit falls.

        Once there is a solution that will do, only those go on that already fit better.
        """
        while True:
            if self._is_enough(found):
                runners[:], left = [one for one in runners if one.misfit < self._beaten], 0
            if len(runners) <= left:
                return
            runner = min(runners, key=lambda one: one.work * one.misfit**0.5)
            runner.request = runner.request or next(runner.descent)
            if at := (yield runner.request):
                misfit = self._objectives.spread(at, runner.request.share)
                runner.misfit = misfit if runner.request.share < 1 else min(misfit, runner.misfit)
            runner.work += self.last_work
            try:
                runner.request = runner.descent.send(at)
            except StopIteration as end:
                found += end.value
                runners.remove(runner)
                self._beaten = min(self._beaten, runner.misfit if end.value else math.inf)

    def _misfit(self, point: Point) -> Generator[Request, Linearised | None, float]:
        at = yield Request(point, point[None][:0], math.inf, 1.0)
        return self._objectives.spread(at, 1.0) if at else math.inf

    def _tried(self, point: Point, share: float, known: list[Found]) -> Asking:
        try:
            return (yield from self._descend(point, share, known))
        except torch.linalg.LinAlgError:  # Where the solution has no derivative, slopes are wild.
            return []

    def _descend(self, point: Point, share: float, known: list[Found]) -> Asking:
        """From the earliest `share` of the readings on. It stops if it nears a `known` solution."""
        unknowns, objectives, splines = self.unknowns, self._objectives, len(self.unknowns.splines)
        counts, chosen = [_MODES[0]] * splines, [SMOOTH] * splines
        radius, slack, stalls, is_fine = _RADIUS[0], math.inf, 0, False
        at, last = (yield from self._ask(point, counts, slack, share)), math.inf
        for _ in range(_STEPS):
            if not at:
                return []
            if is_fine:
                near, cost = objectives.by_readings(point, at, chosen)
                chosen, wanted = near.priors, self._modes(near)
                enough = near.scatter * float(objectives.noise(at).min())
            else:
                priors = [_LEADING._replace(bend=_LEADING.bend * _ROUGHER**stalls)] * splines
                near, cost = objectives.by_sums(point, at, priors, share)
                most, enough = _MODES[0] * (1 + stalls) + 2, math.inf
                wanted = [min(count, most) for count in self._modes(near)]
            if any(_length(unknowns, near.mean - one.near.mean) < _SAME for one in known):
                return []
            change = near.mean - point
            surprise = float(change @ near.precision @ change)
            is_settled = surprise < _SETTLED * max(sum(counts), 1) and slack < 2 * enough
            is_settled &= all(more <= 1.25 * had for more, had in zip(wanted, counts, strict=True))
            # A large misfit makes any step seem small, so the search goes on while that falls.
            is_settled &= near.scatter < _EXPLAINED or last - objectives.fit(at)[0] < _GAIN * len(
                objectives.times
            )
            if is_fine and (is_settled or radius < _RADIUS[1]):
                break

            is_noise = share < 1 and surprise < len(objectives.times) * share / 2
            target = point if is_noise else _step(unknowns, near, point, radius)
            length, later = _length(unknowns, target - point), min(share * _HORIZON[1], 1)
            there = yield from self._ask(target, wanted, enough, later)
            before, after = cost(point, at), cost(target, there) if there else math.inf
            # A rough solve's cost may be too low by chance, so a finer one close by is believed.
            is_better = after < before + 1 or bool(there and slack > 2 * enough and length < _SAME)
            if there and not is_fine:  # The sums have false minima, which the readings may not.
                was, now = objectives.spread(at, share), objectives.spread(there, share)
                is_better |= now < _STALLED * was
            is_slow = _STALLED * before < after < 2 * before and (is_better or length < _SAME)
            stalls += share == 1 and is_slow
            if there and is_better:
                last = objectives.fit(at)[0] if is_fine else math.inf
                point, at, counts, share, slack = target, there, wanted, later, enough
                self.best, radius = self.best if known else point, max(radius, 2 * length)
            elif (radius := length / 3) < _RADIUS[1] and share < 1:
                return []
            is_led = objectives.lag(at) < _NEAR or stalls > 2 * bool(splines)
            if is_led and share == 1 and not is_fine:
                is_fine, radius = True, max(radius, _RADIUS[0] / 3)
        if not (at and is_fine):
            return []
        near = replace(near, covariance=near.covariance + change.outer(change) * (not is_settled))
        return [Found(near, surprise < 3**2 * max(sum(counts), 1), *objectives.fit(at))]

    def _ask(
        self, point: Point, counts: list[int], slack: float, share: float
    ) -> Generator[Request, Linearised | None, Linearised | None]:
        ways = self.unknowns.directions(counts)
        at = yield Request(point, ways, slack, share)
        return at and at._replace(slopes=at.slopes @ ways, recessions=at.recessions @ ways)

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
