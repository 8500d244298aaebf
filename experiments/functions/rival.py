"""The same spline, prior and band, fitted by Gauss-Newton through finite volumes."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
import torch
from scipy.optimize import least_squares

from experiments.functions.cases import Case
from experiments.functions.scheme import Array, Curve
from wepinns import Problem
from wepinns.inference.gaussian import posterior
from wepinns.inference.unknowns import SMOOTH, Unknowns
from wepinns.losses.misfit import Misfit
from wepinns.splines import PIECES, Fitted, Prior, Spline
from wepinns.windows.window import Window

_COARSEST, _FINE, _EVALUATIONS = 50, 200, 12
"""On a coarse grid a front is smeared, and easy to move."""
_NUDGE, _TABLE, _FIRST_STEP = 1e-6, 2049, 0.3
_WILD = 3.0
"""A misfit of more deviations or median misfits, as in a smeared shock, counts for less."""


def fit(case: Case, readings: Array, finest: int) -> Fitted:
    """On each grid by SciPy's trust regions, after which the readings choose the prior again."""
    problem = Problem(**case.problem(readings))
    (spline,), misfit = problem.unknown_functions, Misfit(Window(problem))
    unknowns = Unknowns(problem.declared, [spline])
    noise = (misfit.noise * misfit.scale).numpy()
    found = Spline(spline.name, spline.sought, _best_line(case, spline, readings))
    grids = [_COARSEST * 2**k for k in range(math.ceil(math.log2(finest / _COARSEST)))]
    for cells in (*grids, finest):
        linearised = lru_cache(1)(partial(_linearised, case, spline, readings, noise, cells))
        # A coarse grid's error is no reason for a rough function, and hides the noise.
        is_fine = cells >= _FINE
        prior = found.prior if is_fine else Prior().over(400 / cells)
        best = _least_squares(linearised, found.coefficients.numpy(), spline, prior, is_fine)
        misfits, slopes = map(torch.tensor, linearised(tuple(best)))
        trust = (1 + (misfits / _wild(misfits.numpy())) ** 2).rsqrt()
        misfits, slopes = trust * misfits, trust[:, None] * slopes
        near = posterior(unknowns, torch.tensor(best), slopes, misfits, [SMOOTH])
        prior = near.priors[0].over(near.scatter)
        (found,) = unknowns.functions(near.mean if cells == finest else torch.tensor(best), [prior])
    shift = near.mean - torch.tensor(best)
    return found.fitted(near.covariance + shift.outer(shift))


def _wild(misfits: Array) -> float:
    return _WILD * max(1.0, float(np.median(abs(misfits))))


def _best_line(case: Case, spline: Spline, readings: Array) -> torch.Tensor:
    """To start from, since the guess may lie by a false minimum."""
    ends = torch.cartesian_prod(*[torch.linspace(0, 0.8, 9, dtype=torch.float64)] * 2)
    lines = ends[:, :1].lerp(ends[:, 1:], torch.linspace(0, 1, PIECES + 3, dtype=torch.float64))
    lines = torch.cat([spline.guess[None], lines])
    computed = case.scheme.readings(_curves(spline, lines), _COARSEST, (len(lines),))
    return lines[int(abs(computed - readings).sum(1).argmin())]


def _linearised(
    case: Case, spline: Spline, readings: Array, noise: Array, cells: int, at: tuple[float, ...]
) -> tuple[Array, Array]:
    """One solve for a batch of nudged splines gives all the slopes, as a tangent model would."""
    nudged = np.array(at) + _NUDGE * np.eye(PIECES + 4, PIECES + 3, -1)
    curves = _curves(spline, torch.tensor(nudged))
    misfits = (case.scheme.readings(curves, cells, (len(nudged),)) - readings) / noise
    return misfits[0], (misfits[1:] - misfits[0]).T / _NUDGE


def _least_squares(
    linearised: Callable[[tuple[float, ...]], tuple[Array, Array]],
    start: Array,
    spline: Spline,
    prior: Prior,
    is_robust: bool,
) -> Array:
    rows, guess, start = prior.rows().numpy(), spline.guess.numpy(), start.clip(1e-3, 1 - 1e-3)
    return start + np.asarray(
        least_squares(
            lambda by: np.append(linearised(tuple(start + by))[0], rows @ (start + by - guess)),
            0 * start,
            lambda by: np.vstack([linearised(tuple(start + by))[1], rows]),
            bounds=(-start, 1 - start),
            x_scale=_FIRST_STEP,
            loss="soft_l1" if is_robust else "linear",
            f_scale=_wild(linearised(tuple(start))[0]),
            ftol=1e-2,
            max_nfev=_EVALUATIONS,
        ).x
    )


def _curves(spline: Spline, coefficients: torch.Tensor) -> Curve:
    """Each row's spline, from a fine table."""
    (low, high), rows = spline.over, np.arange(len(coefficients))[:, None] * _TABLE
    with spline.using(coefficients):
        table = spline(torch.linspace(low, high, _TABLE, dtype=torch.float64)).numpy().ravel()

    def curves(s: Array) -> Array:
        place = np.nan_to_num((s - low) / (high - low)).clip(0, 1) * (_TABLE - 1)
        below = place.astype(int).clip(max=_TABLE - 2)
        first, second = table[rows + below], table[rows + below + 1]
        return np.asarray(first + (place - below) * (second - first))

    return curves
