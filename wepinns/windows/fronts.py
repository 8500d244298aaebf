"""Finding the fronts in a profile, whatever gave that state."""

from functools import lru_cache

import numpy as np
import torch
from jaxtyping import Float
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import find_peaks
from torch import Tensor

from wepinns.geometry.box import SAMPLES
from wepinns.grids import unit_grid
from wepinns.laws.base import State
from wepinns.problems.jumps import steepest_part
from wepinns.windows.window import Window, at_time

MOST_FRONTS = 8
_ACROSS, _AROUND = 5, 20
"""In cells: a front's height is the change across it, and it is compared with those around it."""
_LEAST_HEIGHT = 0.005
_LEAST_BEND = 0.2
"""Of a coefficient's steepest slope."""
_CONTRAST = 2.2
"""A front is so much steeper than its surroundings, as no smooth wave or kink is."""

Fronts = Float[Tensor, "fronts 2"]
"""The place and the speed of each, in the units of the window's cube."""


def steep_places(
    change: Float[Tensor, " cells"], most: int = MOST_FRONTS
) -> Float[Tensor, "2 fronts"]:
    """The middles and widths of the highest fronts, in cells, given the change over each cell."""
    heights = _ACROSS * uniform_filter1d(change.numpy(), _ACROSS)
    least = np.maximum(_CONTRAST * median_filter(heights, 2 * _AROUND + 1), _LEAST_HEIGHT)
    _, peaks = find_peaks(heights, least, distance=2 * _ACROSS, prominence=least / 2, width=0)
    highest = np.sort(np.argsort(-peaks["peak_heights"])[:most])
    middles = (peaks["left_ips"] + peaks["right_ips"]) / 2
    return torch.tensor(np.stack([middles, peaks["widths"]])[:, highest])


def find_fronts(window: Window) -> Fronts:
    """Those of a 1D window's start, among them any mismatch with the state on a side."""
    cell = 1 / SAMPLES[1]

    def scaled(unit: Tensor) -> State:
        state = window.contrasts(_with_sides(window, unit))
        return window.with_coefficients(at_time(unit, 0), state)

    grid = unit_grid(SAMPLES[1] + 2 * _AROUND + 1, 1, margin=_AROUND * cell)
    middles, _ = steep_places(scaled(grid).diff(dim=0).abs().amax(1))
    near, reach = (middles[:, None] + 0.5 - _AROUND) * cell, _ACROSS * cell
    # A front on a periodic seam shows at both ends.
    last = 1 - reach if window.problem.periodic[0] else 1 + reach
    if not len(near := near[((-reach < near) & (near < last))[:, 0]]):
        return near.new_empty(0, 2)
    places, _ = steepest_part(scaled, near - reach / 2, near + reach / 2, 40)

    pair = torch.stack([places - reach, places + reach])
    flux, held = (
        window.unit_flux(_with_sides(window, pair), at_time(pair, 0)).diff(dim=0)[0].unbind(-1)
    )
    speeds = (flux * held).sum(-1) / (held.square().sum(-1) + 1e-12)  # The best fit to s[U] = [F].
    return torch.cat([places, speeds.clamp(-window.speed, window.speed)[:, None]], 1)


@lru_cache(maxsize=16)
def find_kinks(window: Window) -> Float[Tensor, " kinks"]:
    """Where the slope of a coefficient jumps in 1D, as a bed's does at a crest."""
    if window.dim > 1 or (table := window.coefficients) is None:
        return window.lower.new_empty(0)
    slopes = median_filter(table[:, 0].diff().cpu().numpy(), (1, _ACROSS))  # A jump is no kink.
    bends = abs(np.diff(slopes)) / (abs(slopes).max(1, keepdims=True) + 1 / table.shape[-1])
    middles, _ = steep_places(torch.tensor(bends.max(0)) * _LEAST_HEIGHT / _LEAST_BEND)
    return (middles.to(window.lower) + 1) / (table.shape[-1] - 1)


def _with_sides(window: Window, unit: Float[Tensor, "... 1"]) -> State:
    """The state at the start, and beyond each side the state that its condition puts there."""
    x, t = window.to_user(at_time(unit, 0))
    state = window.seen.initial(x)
    for side in window.problem.sides:
        beyond = (unit - float(side.upper)) * side.outward > 0
        state = torch.where(beyond, window.seen.prescribed(side, x, t), state)
    return state
