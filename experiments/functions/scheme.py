"""Second-order finite volumes in 1D, for many versions of a function at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

Array = NDArray[np.float64]
Curve = Callable[[Array], Array]

_COURANT = 0.6


def _open(state: Array, t: float) -> tuple[Array, Array]:
    return state[..., [0, 0]], state[..., [-1, -1]]


@dataclass(frozen=True)
class Scheme:
    """Rusanov's flux, van Albada's smooth limiter and Heun's steps, all of which have slopes.

    A state's last two axes are its variables and the cells.
    """

    span: tuple[float, float]
    speed: float
    start: Curve
    flux: Callable[[Curve, Array, Array], Array]
    places: Array
    times: Array
    entering: Callable[[Curve, Array, float], Array] | None = None
    """The flux through the lower end, if that is given."""
    ghosts: Callable[[Array, float], tuple[Array, Array]] = _open
    decay: Array | float = 0.0

    def readings(self, function: Curve, cells: int, batch: tuple[int, ...] = ()) -> Array:
        """Of the first variable, by place and then by time."""
        edges, width = np.linspace(*self.span, cells + 1, retstep=True)
        centres, end = edges[1:] - width / 2, self.times[-1]
        steps = int(end * self.speed / width / _COURANT) + 1
        clock, step = np.linspace(0, end, steps + 1, retstep=True)
        gauges = make_interp_spline(centres, np.eye(cells), 1)(self.places).T

        def rate(state: Array, t: float) -> Array:
            before, after = self.ghosts(state, t)
            padded = np.concatenate([before, state, after], -1)
            change = np.diff(padded)
            a, b = change[..., :-1], change[..., 1:]
            small = 1e-6 * (change**2).max(-1, keepdims=True) + 1e-30
            half = (a * b + small) * (a + b) / (a**2 + b**2 + 2 * small) / 2
            left, right = (padded[..., 1:-1] + half)[..., :-1], (padded[..., 1:-1] - half)[..., 1:]
            both = self.flux(function, left, edges) + self.flux(function, right, edges)
            flux = (both - self.speed * (right - left)) / 2
            if self.entering:
                flux[..., :1] = self.entering(function, state[..., :1], t)
            return np.asarray(-np.diff(flux) / width - self.decay * state)

        state = self.start(centres) + np.zeros((*batch, 1, 1))
        rows = [state[..., 0, :] @ gauges]
        for t in clock[:-1]:
            guess = state + step * rate(state, t)
            state = (state + guess + step * rate(guess, t + step)) / 2
            rows.append(state[..., 0, :] @ gauges)
        at_times = make_interp_spline(clock, np.nan_to_num(rows), 1)(self.times)
        return np.asarray(np.moveaxis(at_times, 0, -1).reshape(*batch, -1))
