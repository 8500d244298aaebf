"""What ends a window sooner or later than its usual length: the data, and a settled flow."""

import math
from collections.abc import Sequence
from functools import partial

import torch
from torch import Tensor

from wepinns.geometry.box import SAMPLES
from wepinns.problems.jumps import steepest_part
from wepinns.results.records import WindowRecord
from wepinns.windows.measures import forcing
from wepinns.windows.walls import arrivals
from wepinns.windows.window import Window

_SETTLED, _GROWTH = 0.015, 2.5
"""While the flow changes by less than `_SETTLED` of its range in a window, the next may be
`_GROWTH` times as long."""
_MOST_FORCING = 0.7
"""A window ends when the sides and the source have varied by this share of the solution's range."""
_SLIVER = 0.05


def natural_end(ahead: Window, done: Sequence[WindowRecord], busy: float) -> tuple[float, int]:
    """Where a window should end, and about how many are left with it.

    It is `busy` long, or longer once the flow has settled, unless something new comes in.
    """
    start, last, length, sliver = ahead.problem.start, ahead.problem.end, busy, _SLIVER * busy
    if done:
        before, change = done[-1].length, done[-1].outcome["change"]
        length = max(busy, before * min(_GROWTH, _SETTLED / (change + 1e-12)))

    horizon = min(start + 2 * length, last)
    times = torch.linspace(start + 1e-4 * busy, horizon, SAMPLES[1] + 1, dtype=torch.float64)
    changes = forcing(ahead, times[:, None]).diff(dim=0).abs()
    stops = _switches(ahead, times, changes.amax(1))
    stops += [t + sliver for t in arrivals(ahead) if t > start + 2 * sliver]
    stop = min((t for t in stops if start + sliver < t < last - sliver), default=last)

    def until(variation: float) -> float:
        beyond = times[1:][(changes.cumsum(0).amax(1) > variation) & (times[1:] < stop)]
        return float(beyond[0]) - start if len(beyond) else math.inf

    length = min(length, max(until(_MOST_FORCING), sliver), max(busy, until(_SETTLED)))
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
