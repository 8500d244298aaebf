"""What it says of the unknowns that a jump has passed some readings, and not yet others."""

import math

from jaxtyping import Float
from numpy import logaddexp
from scipy.special import log_ndtr
from torch import Tensor

from wepinns.inference.gaussian import Gaussian, Misfits, Slopes
from wepinns.inference.unknowns import Point

_REACH, _MOST, _SWEEPS = 10, 300, 4
"""Readings count within so many deviations of their jump, and only so many of the nearest."""


def walls(
    near: Gaussian, point: Point, distances: Tensor, recessions: Slopes, odds: Float[Tensor, " n"]
) -> tuple[Slopes, Misfits]:
    """Further rows, each with the effect of one reading's side on the mean and the variance.

    That is expectation propagation (Minka, 2001). `odds` is the log of how much likelier each
    reading is on its own side of the jump than beyond it.
    """
    reach = _REACH * ((recessions @ near.covariance) * recessions).sum(1).sqrt()
    (rows,) = ((odds.abs() > 1) & (reach > 0) & ((distances < reach) | (odds < 0))).nonzero().T
    rows = rows[(distances / reach)[rows].argsort()][:_MOST]
    mean, covariance = (near.mean - point).numpy(), near.covariance.numpy().copy()
    sites = [(0.0, 0.0)] * len(rows)
    for k in [*range(len(rows))] * _SWEEPS:
        lean = covariance @ (way := recessions[rows[k]].numpy())
        now, variance, (precision, pull) = way @ mean, way @ lean, sites[k]
        if (others := 1 / variance - precision) > 0:
            centre, wall = (now / variance - pull) / others, -float(distances[rows[k]])
            sites[k] = _site(centre, others**-0.5, wall, float(odds[rows[k]]))
            more, further = sites[k][0] - precision, sites[k][1] - pull
            mean = mean + lean * (further - more * now) / (1 + more * variance)
            covariance -= lean[:, None] * lean * more / (1 + more * variance)
    precisions, pulls = point.new_tensor(sites).view(-1, 2).T
    roots = precisions.sqrt()
    return roots[:, None] * recessions[rows], -(pulls / roots).nan_to_num(0, 0, 0)


def _site(centre: float, spread: float, wall: float, odds: float) -> tuple[float, float]:
    """The precision and the pull that change a normal law as higher `odds` above a `wall` do."""
    z = (centre - wall) / spread
    total = logaddexp(log_ndtr(z) + odds, log_ndtr(-z))
    bell = -z * z / 2 - math.log(2 * math.pi) / 2 - total
    push = math.exp(bell + odds) - math.exp(bell)
    narrowing = min(max(push * (push + z), 0), 1 - 1e-4)
    precision = narrowing / (1 - narrowing) / spread**2
    return precision, (precision * (centre + spread * push) + push / spread) * (precision > 0)
