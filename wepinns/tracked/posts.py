"""Opening a jump that lies on a post."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import torch
from scipy.optimize import brentq, least_squares

from wepinns.tracked.opening import Opener, Stalled
from wepinns.tracked.outputs import Values
from wepinns.tracked.profile import BESIDE, POST, Piece
from wepinns.tracked.system import NUDGE, inverse
from wepinns.tracked.waves import STILL, entering

Miss = Callable[[np.ndarray], np.ndarray]
Halves = tuple[list[Piece], list[Piece]]
"""The waves on the left of the post, and those on its right."""


def parted(opener: Opener, left: Values, right: Values, x: float, t: float) -> Halves:
    """Where the flux itself jumps, each half opens by its own flux towards one state between.

    That state is the one for which the flux through the post balances. A vanishing diffusion
    selects the same waves.
    """
    before, after = (opener.at(x + way * BESIDE, t) for way in (-1, 1))
    across = opener.system.at(x + left.new_tensor([-BESIDE, BESIDE]), t)
    relative = inverse(before.system.scales(left)) / (
        opener.at(x, t).system.speeds(left).abs().max() + 1
    )

    def imbalance(left: Values, right: Values) -> np.ndarray:
        return -(relative @ across.jumps(torch.stack([left, right]))[1]).numpy()

    if all(np.abs(imbalance(state, state)).max() < NUDGE for state in (left, right)):
        waves = before(left, right)
        return entering(before.system, waves, -1), entering(before.system, waves, 1)

    @cache
    def halves(*between: float) -> Halves:
        state = left.new_tensor(between)
        return entering(before.system, before(left, state), -1), entering(
            after.system, after(state, right), 1
        )

    def miss(between: np.ndarray) -> np.ndarray:
        first, second = halves(*between)
        return imbalance(first[-1].values[-1], second[0].values[0])

    found = (_least_miss if len(left) > 1 else _root)(miss, ((left + right) / 2).numpy())
    if np.abs(miss(found)).max() > STILL:
        raise Stalled("nothing balances the flux where it jumps")
    return halves(*found)


def with_post(before: list[Piece], after: list[Piece]) -> list[Piece]:
    return [*before, replace(after[0], family=POST), *after[1:]]


def _least_miss(miss: Miss, start: np.ndarray) -> np.ndarray:
    """SciPy's differences are relative, so its unknowns start at 1."""
    limits = {"diff_step": STILL, "gtol": NUDGE**2, "xtol": NUDGE / 100, "max_nfev": 20}
    return least_squares(lambda v: miss(start + v - 1), np.ones_like(start), **limits).x + start - 1


def _root(miss: Miss, start: np.ndarray) -> np.ndarray:
    """A scalar's miss falls as the state rises, but may be level on the way."""
    way = np.sign(miss(start))
    for far in start + way * np.geomspace(STILL, 1 / STILL, 13)[:, None]:
        with suppress(Stalled):  # A farther state will do as well.
            if way * miss(far) <= 0:
                return np.array([brentq(lambda u: miss(np.array([u]))[0], start[0], far[0])])
    return start
