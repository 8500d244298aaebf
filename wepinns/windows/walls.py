"""When the waves of a window's start will reach a wall, above 1D.

A network that has learnt a wave's way would let it run on through the wall. But it does reflect a
wave that is at the wall as its window starts, so a window ends just after each arrival.
"""

import torch

from wepinns.windows.grids import fine_grid
from wepinns.windows.window import Window, at_time

_FAINT = 0.02
"""A smaller share of a variable's range is no wave."""


def arrivals(window: Window) -> list[float]:
    """A time for each wall that is still calm, and that some wave approaches."""
    walls = [side for side in window.problem.sides if side.condition.is_closed]
    if window.dim == 1 or not walls:
        return []
    grid, times = fine_grid(window.dim), []
    state, law = window.profile(grid), window.law_at(at_time(grid, 0))
    for side in walls:
        axis, end = side.axis, torch.tensor([side.upper * (len(grid) - 1)])
        on_wall = state.index_select(axis, end)
        if (on_wall.flatten(0, -2).amax(0) - on_wall > _FAINT * window.spread).any():
            continue
        is_wave = ((state - on_wall).abs() > _FAINT * window.spread).any(-1)
        towards = side.outward * law.wave_speeds(state, axis)[side.upper]
        speed = (towards + towards.index_select(axis, end)) / 2  # About that of a shock between.
        distance = (grid[..., axis] - float(side.upper)).abs() * window.extent[axis]
        if (coming := is_wave & (speed > 0)).any():
            times.append(window.problem.start + float((distance / speed)[coming].min()))
    return times
