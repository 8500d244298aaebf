"""Where the next window ends and how many steps it gets, from the data and the windows so far."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from statistics import median

import torch
from torch import Tensor

from wepinns.errors import InputError
from wepinns.problems.jumps import steepest_part
from wepinns.results.legs import Leg
from wepinns.training import budget
from wepinns.training.defaults import AUTO, Asked
from wepinns.windows.measures import forcing
from wepinns.windows.walls import arrivals
from wepinns.windows.window import Window

_TOLERANCE = 3e-3
"""The residual that a window should leave, as a share of its waves' mean size."""
_BAD, _OUTLIER = 3.0, 4.0
"""A window is trained again if it leaves `_BAD` times that, or both more than that and `_OUTLIER`
times the median of the windows before it."""
_SHORTEST, _LONGEST = 0.4, 3.0
"""How far large residuals may shorten the windows, and small ones lengthen them."""
_OF_FAMILIES = 1.2
"""Their windows are so many times the usual length, and longer in a search's rough rounds."""
_SETTLED, _GROWTH = 0.015, 2.5
"""While the flow changes by less than `_SETTLED` of its range in a window, the next may be
`_GROWTH` times as long."""
_FAINT, _MOST_FORCING = 1e-3, 0.7
"""How much the sides and the source have varied, in ranges of the solution, when their forcing
counts as begun, and when it ends a window."""
_FEWEST_STEPS = {True: 60, False: 500}
"""That a window can do with: by Gauss-Newton, and by a first-order optimiser."""
_AFTER_ARRIVAL = 0.05
"""A window goes on for this share of its usual length after a wave has reached a wall."""
_SLIVER = 0.02
_TIMES = 2048


@dataclass(frozen=True)
class Pacing:
    asked: Asked
    newton: bool
    effort: float = 1.0
    """Its share of the default steps, as one round of a search."""

    def __post_init__(self) -> None:
        windows, steps = self.asked.windows, self.asked.steps
        if windows != AUTO and steps != AUTO and steps < windows:
            raise InputError(f"steps={steps} is the whole budget: too few for windows={windows}")

    def __call__(self, ahead: Window, legs: Sequence[Leg]) -> tuple[float, int]:
        """The end and the steps of the window after `legs`. `ahead` is the time that is left."""
        start, last = ahead.problem.start, ahead.problem.end
        if self.asked.windows == AUTO:
            end, count = _natural_end(ahead, legs, self._caution(ahead, legs))
        else:
            count = self.asked.windows - len(legs)
            end = start + ahead.duration / count
        if self.asked.steps == AUTO:
            steps = budget.steps(ahead, self.newton, len(legs) + count, self.effort)
        else:
            left = self.asked.steps - sum(leg.steps for leg in legs)
            affordable = left // _FEWEST_STEPS[self.newton]
            if self.asked.windows == AUTO and count > affordable:
                count = max(1, affordable)
                end = max(end, start + ahead.duration / count)
            steps = left // count
        return (end if count > 1 else last), steps

    def retries(self, legs: Sequence[Leg]) -> bool:
        """Whether to train the last window once more at half its length, if the budget is free.

        So that a hard stretch is not halved for ever, two in a row are not retried, unless a wave
        crosses the whole box in them. Families and runs above 1D never retry: see `_caution`.
        """
        free = self.asked.windows == self.asked.steps == AUTO and self.newton
        free &= not legs[-1].landmarks.get("trends") and len(legs[-1].scales["speed"]) == 1
        *before, last = (leg.outcome["residual"] / _allowed(leg) for leg in legs[-6:])
        stands_out = len(before) > 2 and last > max(1, _OUTLIER * median(before))
        bad = last > _BAD or stands_out
        scales = legs[-1].scales
        is_long = max(scales["speed"]) * scales["extent"][-1] > max(scales["extent"][:-1])
        return free and bad and (is_long or not any(leg.wasted for leg in legs[-2:]))

    def _caution(self, ahead: Window, legs: Sequence[Leg]) -> float:
        """The factor on the usual length of a window, which in 1D follows past residuals.

        A family's residual comes from how its members differ, which short windows do not mend.
        Above 1D it is mostly quadrature error, so only the first window is shortened.
        """
        if ahead.problem.ranges:
            return _OF_FAMILIES / self.effort**0.5
        return 1.0 if legs and ahead.dim > 1 else _after_residuals(ahead, legs)


def _allowed(leg: Leg) -> float:
    return _TOLERANCE * leg.outcome["waves"]


def _natural_end(ahead: Window, legs: Sequence[Leg], caution: float) -> tuple[float, int]:
    """Where the next window should end, and about how many are left with it."""
    start, last = ahead.problem.start, ahead.problem.end
    busy = length = min(budget.duration(ahead) * caution, ahead.duration)
    if legs:
        before, change = legs[-1].end - legs[-1].start, legs[-1].outcome["change"]
        length = max(busy, before * min(_GROWTH, _SETTLED / (change + 1e-12)))

    horizon = min(start + 3 * length, last)
    times = torch.linspace(start + 1e-4 * busy, horizon, _TIMES + 1, dtype=torch.float64)
    changes = forcing(ahead, times[:, None]).diff(dim=0).abs()
    varied, switches = changes.cumsum(0).amax(1), _switches(ahead, times, changes.amax(1))
    stops = [t for t in switches if start + _SLIVER * busy < t < last - _SLIVER * busy]
    late = _AFTER_ARRIVAL * busy
    stops += [t + late for t in arrivals(ahead) if start + 2 * late < t < last - 2 * late]
    stop = min(stops, default=last)

    def until(variation: float) -> float:
        beyond = times[1:][(varied > variation) & (times[1:] < stop)]
        return float(beyond[0]) - start if len(beyond) else math.inf

    onset, enough = until(_FAINT), until(_MOST_FORCING)
    if enough < 2 * onset and onset > _SLIVER * busy:  # A pulse after a calm starts a window.
        stop = start + onset
    else:
        length = min(length, max(enough, _SLIVER * busy), max(busy, until(_SETTLED)))
    parts = max(1, math.ceil((stop - start) / length - 0.2))  # No sliver is left before the stop.
    end = stop if parts == 1 else start + (stop - start) / parts
    return end, parts + math.ceil((last - stop) / length)


def _switches(ahead: Window, times: Tensor, changes: Tensor) -> list[float]:
    """When the forcing jumps by enough to matter, given its changes between the `times`."""
    signals, steep = partial(forcing, ahead), changes > _SETTLED
    if not steep.any():
        return []
    before, after = steepest_part(signals, times[:-1, None][steep], times[1:, None][steep], 36)
    jumps = (signals(after) - signals(before)).abs().amax(1) > _SETTLED
    return after[jumps, 0].tolist()


def _after_residuals(ahead: Window, legs: Sequence[Leg]) -> float:
    """A share of the usual length. It falls after a window with a large residual, and recovers.

    It starts low, since the first waves have yet to take shape. It passes 1 only where a
    source drives the flow, which then changes more slowly than its waves run.
    """
    share, most = _SHORTEST, _LONGEST if ahead.problem.has_source else 1.0
    for leg in legs:
        factor = min(max((_allowed(leg) / (leg.outcome["residual"] + 1e-12)) ** 0.5, 0.7), 1.4)
        share = min(max(share * factor, _SHORTEST), most)
    return share
