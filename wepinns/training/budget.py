"""How long a window lasts and how many steps it gets, from the state in which it starts."""

import math

from wepinns.windows.measures import breadth, detail, has_parameters, has_thin_layers, is_riemann
from wepinns.windows.window import Window

WHOLE_STEPS = {1: 6000, 2: 16000, 3: 2000}
"""A first-order optimiser's, in a run of one window."""
MOST_DETAIL = 14
"""More waves than this get no more cells or steps."""
FREE_CROSSINGS = 3
"""Where data are unknown, a window has so many crossings, for readings to tell of what came in."""
_SHORTEST, _LONGEST = 0.02, 0.25
"""The share of the box that the fastest wave may cross in a window."""
_BREADTHS, _BREADTHS_IN_2D = 2.5, 1.1
"""In one window, it runs at most so many times the breadth of the waves."""
_PATCH_STEPS, _LEAST_PATCH_STEPS = {2: 3000, 3: 1000}, 450
"""Gauss-Newton's above 1D: the total for a run, and the fewest that a window gets."""
_STEPS_A_RANGE, _SEARCH_STEPS = 1700, 1000


def duration(ahead: Window) -> float:
    """How long a window should be that starts as `ahead` does, so that its cells are not tall."""
    if ahead.dim > 1:
        most = min(_BREADTHS_IN_2D * breadth(ahead), _LONGEST)
    elif ahead.problem.has_free_data:
        return ahead.duration * FREE_CROSSINGS / ahead.speed
    else:
        waves = max(min(detail(ahead), MOST_DETAIL), 1)
        most = min(_LONGEST, 0.65 / waves, _BREADTHS * breadth(ahead)) / (
            1 + has_thin_layers(ahead)
        )
    return ahead.duration * max(most, _SHORTEST) / ahead.crossings if ahead.crossings else math.inf


def steps(window: Window, newton: bool, windows: float, effort: float = 1) -> int:
    """A window's steps, in a run of about so many `windows`. A short run can afford more."""
    if not newton:
        return round(effort * WHOLE_STEPS[window.dim] / min(windows, 6))
    if window.dim > 1 and not has_parameters(window):
        return round(max(_PATCH_STEPS[window.dim] / windows, _LEAST_PATCH_STEPS))
    least = 110 + 11 * min(detail(window), MOST_DETAIL)
    if window.problem.is_inverse:
        hardness = 1 + (not is_riemann(window)) + has_thin_layers(window)
        return round(max(effort * _SEARCH_STEPS * hardness / windows, (0.5 + effort) * least))
    if window.problem.ranges:
        return round(max(_STEPS_A_RANGE * min(len(window.problem.ranges), 3) / windows, 2 * least))
    return round(min(max(2100 * (1 + has_thin_layers(window)) / windows, least), 550))
