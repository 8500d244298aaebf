"""The step-size controller: where the next window ends, and how many steps it gets.

It sees only the data and the residuals. The *work* is a factor on the strategy's cost, which the
tolerance sets and each window's estimated error corrects. Each window's residual also corrects
the length of the next.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from wepinns.errors import InputError
from wepinns.results.records import WindowRecord
from wepinns.settings import Count, Positive, SmallCount
from wepinns.training.stops import natural_end
from wepinns.training.strategy import AUTO, Strategy
from wepinns.windows.measures import FULL_WAVE, breadth, waves
from wepinns.windows.window import Window

_ORDER = 0.9
"""The work grows as this power of 1/tolerance."""
_LEAST_WORK, _MOST_WORK = 0.1, 10.0
"""Within these, the work is at most that of the default tolerance, or of a tighter one."""
_INSISTING = 4.0
"""It may be so many times more, while the error is forecast to be more than a run accepts."""
_AIM = 0.1, 0.7
"""It is left alone while the error is forecast to end within these shares of the tolerance."""
_PILING = 0.25
"""The error is forecast to grow as this power of the time, since some of it cancels or leaves."""
_AGAIN = 2.0
"""A window is trained again if it needs so many times the work. The work falls no faster."""
_SHORTEST, _LONGEST, _REACH = 0.02, 0.25, 0.65
"""The share of the box that the fastest wave crosses in a window: `_REACH` over the waves in it."""
_FREE_CROSSINGS = 3
"""Where data are unknown, a window has so many, for readings to tell of what came in."""
_TRACED_CROSSINGS = 6
"""Where the waves' paths are known, each new window would only blur them."""
_CAUTIOUS, _BOLD, _FACTOR = 0.4, 3.0, 1.4
"""The least and the greatest share of that length, and by how much one residual may change it."""
_GROWTH = 1.6
"""A window is at most so many times as long as the last, and no longer if that was retried."""
_BAD = 3.0
"""A window is trained again if it leaves so many times the residual that it should."""
_FEWEST_STEPS = {True: 60, False: 500}
"""That a window can do with: by Gauss-Newton, and by a first-order optimiser."""

Records = Sequence[WindowRecord]


@dataclass(frozen=True)
class Asked:
    """The user's `windows` and `steps`, and the tolerance if that is to steer the run."""

    windows: SmallCount | Literal["auto"]
    steps: Count | Literal["auto"]
    tolerance: Positive | None = None

    def require(self, rounds: int, more: int = 0) -> None:
        """A step for each window in so many rounds of a fit."""
        least = rounds * (1 if self.windows == AUTO else self.windows) + more
        if self.steps != AUTO and self.steps < least:
            raise InputError(
                f"steps={self.steps} is too few for every round of a fit: {least} or more"
            )


class Plan(NamedTuple):
    end: float
    steps: int
    work: float


@dataclass(frozen=True)
class Controller:
    asked: Asked
    strategy: Strategy
    newton: bool
    effort: float = 1.0
    """Its share of the default steps, as one round of a search."""

    def __post_init__(self) -> None:
        windows, steps = self.asked.windows, self.asked.steps
        if windows != AUTO and steps != AUTO and steps < windows:
            raise InputError(f"steps={steps} is the whole budget: too few for windows={windows}")

    @property
    def steers(self) -> bool:
        """Whether the tolerance has a say in the budget."""
        return bool(self.asked.tolerance) and self.asked.steps == AUTO

    def __call__(self, ahead: Window, done: Records, work: float | None = None) -> Plan:
        """For the window after those `done`. `ahead` is the time left."""
        start, last = ahead.problem.start, ahead.problem.end
        work = work or (self.work(done) if done else self._first_work(ahead))
        if ahead.problem.is_steady:
            if self.asked.windows not in (1, AUTO):
                raise InputError(f"a steady flow has one window, not windows={self.asked.windows}")
            end, count = last, 1
        elif self.asked.windows != AUTO:
            count = self.asked.windows - len(done)
            end = start + ahead.duration / count
        elif not done and _span(ahead) < self.strategy.one_window:
            end, count = last, 1
        else:
            end, count = natural_end(ahead, done, self._length(ahead, done, work))
        if self.asked.steps == AUTO:
            windows = len(done) + count
            shares = self.effort * work, work**0.5
            steps = self.strategy.window_steps(ahead, windows, self.newton, *shares)
        else:
            left = self.asked.steps - sum(window.steps for window in done)
            affordable = left // max(_FEWEST_STEPS[self.newton], self.strategy.least_steps // 2)
            if self.asked.windows == AUTO and count > affordable:
                count = max(1, affordable)
                end = max(end, start + ahead.duration / count)
            steps = left // count
        return Plan(end if count > 1 else last, steps, work)

    def work(self, done: Records) -> float:
        """That of the window after those `done`."""
        if not (self.steers and (tolerance := self.asked.tolerance)):
            return 1.0
        work = (self.strategy.tolerance / tolerance) ** _ORDER * self.strategy.first_work
        most = self.usual_work
        if done and "error" in done[-1].outcome:
            excess = _forecast(done[-1]) / tolerance
            factor = (excess / min(max(excess, _AIM[0]), _AIM[1])) ** _ORDER
            corrected = done[-1].work * max(factor, 1 / _AGAIN)
            work = max(work, corrected) if self.asked.windows == 1 else corrected
            needed = most * (min(_forecast(done[-1]), _pace(done)) / self.accepted) ** _ORDER
            needed = max(needed, done[-1].work * (_AGAIN if self._rejects(done) else 1 / _AGAIN))
            most = min(max(needed, most), _INSISTING * most)
        return min(max(work, _LEAST_WORK), most, _MOST_WORK)

    @property
    def usual_work(self) -> float:
        """The most that the tolerance alone buys."""
        usual = self.strategy.tolerance
        return float(max((usual / (self.asked.tolerance or usual)) ** _ORDER, 1))

    @property
    def accepted(self) -> float:
        """The largest error with which it is content, once it has spent the usual work."""
        return max(self.asked.tolerance or 0, self.strategy.accepted)

    def falls_short(self, done: Records) -> bool:
        """Whether to train the last window once more, with more work."""
        misses = _blame(done) > (self.asked.tolerance or math.inf)
        return misses and self.work(done) >= _AGAIN * done[-1].work

    def _rejects(self, done: Records) -> bool:
        return _blame(done) > self.accepted

    def retries(self, done: Records) -> bool:
        """Whether to train the last window once more at half its length, if the budget is free.

        So that a hard stretch is not halved for ever, two in a row are not retried, unless a wave
        crosses the whole box in them.
        """
        is_free = self.asked.windows == self.asked.steps == AUTO and self.newton
        if not (is_free and self.strategy.residual and self._excess(done[-1]) > _BAD):
            return False
        scales = done[-1].scales
        is_long = max(scales["speed"]) * scales["extent"][-1] > max(scales["extent"][:-1])
        return is_long or not any(window.wasted for window in done[-2:])

    def _first_work(self, whole: Window) -> float:
        """A lone window is first tried with the default's work, if that is cheap beside its own.

        Unknowns leave no estimate by which to judge such a try.
        """
        work, usual = self.work([]), self.strategy.first_work
        may_try = self.steers and self.asked.windows == 1 and not whole.problem.is_inverse
        return usual if may_try and work > _AGAIN**2 * usual else work

    def _excess(self, window: WindowRecord) -> float:
        """Its residual over what it should have left, a share of its waves' mean size."""
        assert self.strategy.residual
        due = self.strategy.residual * window.outcome["waves"] / min(window.work, 1) ** 0.5
        return window.outcome["residual"] / due

    def _length(self, ahead: Window, done: Records, work: float) -> float:
        """How long a window should be that starts as `ahead` does, so that its cells are not tall.

        The first is short, as its waves have yet to take shape. So is one after a large residual.
        """
        if ahead.problem.has_free_data:
            return ahead.duration * _FREE_CROSSINGS / ahead.speed
        if self.strategy.traces(ahead):
            return ahead.duration * _TRACED_CROSSINGS / ahead.speed
        share = 1.0 if done and not self.strategy.residual else _CAUTIOUS
        for window in done if self.strategy.residual else ():
            # Past the usual length, it takes an ever smaller residual to go further.
            excess = self._excess(window) * max(share, 1) ** 4 + 1e-12
            factor = min(max(excess**-0.5, 1 / _FACTOR), _FACTOR)
            share = min(max(share * factor, _CAUTIOUS), _BOLD)
        reach = min(_REACH / max(waves(ahead), 1), self.strategy.breadths * breadth(ahead))
        crossed = share * min(max(reach, _SHORTEST), _LONGEST) / (self.effort * work) ** 0.5
        crossing = ahead.duration / (ahead.crossings + 1e-100)
        length = min(crossed * crossing, ahead.duration)
        if self.strategy.residual and done:
            grown = done[-1].length * (1 if done[-1].wasted else _GROWTH)
            # Without a least length, retries could shrink the windows for ever.
            length = min(length, max(grown, _CAUTIOUS * _SHORTEST * crossing))
        return length


def _forecast(window: WindowRecord) -> float:
    """The error at the end of the run, from that at the end of this window."""
    return float(window.outcome["error"] / window.outcome["elapsed"] ** _PILING)


def _blame(done: Records) -> float:
    """The forecast, but no more than twice what the last window has added to it."""
    forecasts = [_forecast(one) if "error" in one.outcome else 0.0 for one in done[-2:]]
    before, after = [0.0, *forecasts][-2:]
    return min(after, 2 * (after - before))


def _pace(done: Records) -> float:
    """The error at the end, if all windows added as much as the last. Work cannot mend the past."""
    before, after = [{}, *(one.outcome for one in done[-2:])][-2:]
    added = max(after["error"] ** 2 - before.get("error", 0) ** 2, 0)
    return math.sqrt(added / (after["elapsed"] - before.get("elapsed", 0)))


def _span(window: Window) -> float:
    """Its crossings, which count for more where it holds several waves."""
    return window.crossings * max(waves(window) / FULL_WAVE, 1)
