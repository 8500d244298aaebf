"""The posterior of the unknowns, linearised about one solution."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import torch
from jaxtyping import Float
from scipy.optimize import nnls
from torch import Tensor

from wepinns.inference.unknowns import Matrix, Point, Unknowns
from wepinns.splines import PIECES, Prior

Slopes = Float[Tensor, "n unknowns"]
Misfits = Float[Tensor, " n"]

_BENDS = torch.logspace(0, 3.6, 19).tolist()
"""Over the differences of a power of that order which spans the bounds."""
_SPREADS = torch.logspace(-1.2, 0, 7).tolist()
_PASSES = 3
"""The priors depend on the scatter about the fit, and that on the priors."""


@dataclass(frozen=True)
class Gaussian:
    unknowns: Unknowns
    priors: list[Prior]
    precision: Matrix
    covariance: Matrix
    free: Point
    mean: Point
    """The likeliest point, without the constraints and with them."""
    scatter: float = 1.0
    """The factor on the noise."""

    @classmethod
    def of(
        cls, unknowns: Unknowns, now: Point, slopes: Slopes, misfits: Misfits, priors: list[Prior]
    ) -> Self:
        """The `misfits` and their `slopes` are those at a point, in units of the noise."""
        precision = unknowns.precision(priors) + slopes.T @ slopes
        pull = slopes.T @ (slopes @ (now - unknowns.guess) - misfits)
        free = unknowns.guess + torch.linalg.solve(precision, pull)
        mean = within(unknowns, precision, free)
        return cls(unknowns, priors, precision, precision.inverse(), free, mean)

    def doubt(self, point: Point) -> float:
        """The negative log of the priors' density, but for a constant."""
        change = point - self.unknowns.guess
        return float(change @ self.unknowns.precision(self.priors) @ change) / 2


def posterior(
    unknowns: Unknowns,
    now: Point,
    slopes: Slopes,
    misfits: Misfits,
    priors: list[Prior],
    exact: tuple[Slopes, Misfits] | None = None,
    left: Misfits | None = None,
) -> Gaussian:
    """With the priors under which the readings are likeliest (MacKay, 1992).

    The noise grows to the scatter of what is `left` after a fit, but not in the `exact` rows.
    """
    more = exact or (slopes[:0], misfits[:0])
    for _ in range(_PASSES):
        factor = 1.0 if left is None else scatter(left)
        rows, values = (
            torch.cat([a / factor, b]) for a, b in zip((slopes, misfits), more, strict=True)
        )
        pull = rows.T @ (rows @ (now - unknowns.guess) - values)
        priors = _likeliest(unknowns, priors, rows.T @ rows, pull)
        found = Gaussian.of(unknowns, now, rows, values, priors)
        left = misfits + slopes @ (found.free - now)
    return replace(found, scatter=factor)


def _likeliest(
    unknowns: Unknowns, priors: list[Prior], information: Matrix, pull: Tensor
) -> list[Prior]:
    """For one function after another, the prior with the greatest evidence."""
    for number in range(len(priors)):
        before, after = priors[:number], priors[number + 1 :]
        order = priors[number].order
        bends = [bend * math.factorial(order) / PIECES**order for bend in _BENDS]
        trials = [[*before, Prior(*pair, order), *after] for pair in product(bends, _SPREADS)]
        expected = torch.stack(list(map(unknowns.precision, trials)))
        fits = torch.linalg.solve(expected + information, pull.expand(len(trials), -1)) @ pull
        priors = trials[
            int((fits + expected.logdet() - (expected + information).logdet()).argmax())
        ]
    return priors


def scatter(misfits: Tensor) -> float:
    """The factor on the noise. A misfit above it is the equation's, and is not to be fitted.

    Such a misfit lasts for many readings, which then tell no more than a few would.
    """
    size = float(misfits.square().mean())
    alike = min(max(float((misfits[1:] * misfits[:-1]).mean()) / (size + 1e-30), 0), 0.98)
    return float(max(1, size * (1 + alike) / (1 - alike)) ** 0.5)


def within(unknowns: Unknowns, precision: Matrix, free: Point) -> Point:
    """The point that keeps the constraints, and is nearest to `free` in this norm."""
    rows, limits = unknowns.constraints
    if (rows @ free <= limits).all():
        return free
    factor = torch.linalg.cholesky(precision)
    # Lawson and Hanson's least-distance problem, in y = Lᵀ(x − free).
    whitened = torch.linalg.solve_triangular(factor, rows.T, upper=False)
    system = torch.cat([-whitened, (rows @ free - limits)[None]])
    system = system / system.norm(dim=0)
    last = torch.eye(len(system)).double()[-1]
    left = system @ torch.tensor(nnls(system.numpy(), last.numpy(), maxiter=10_000)[0]) - last
    step = (-left[:-1] / left[-1])[:, None]
    return free + torch.linalg.solve_triangular(factor.T, step, upper=True)[:, 0]
