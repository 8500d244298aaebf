"""The posterior of unknown functions, linearised about a trained network."""

from collections.abc import Sequence
from itertools import product

import torch
from jaxtyping import Float
from scipy.optimize import nnls
from torch import Tensor

from wepinns.splines import PIECES, Prior, Spline

Matrix = Float[Tensor, "coefficients coefficients"]

_BENDS = (torch.logspace(0, 2.4, 13) * 2 / PIECES**2).tolist()
"""The least is that of a parabola which spans the bounds."""
_SPREADS = torch.logspace(-1.2, 0, 7).tolist()
_PASSES = 3
"""The priors depend on the scatter about the fit, and that on the priors."""


def posterior(
    splines: Sequence[Spline],
    slopes: Float[Tensor, "n coefficients"],
    misfits: Float[Tensor, " n"],
    absorbed: Float[Tensor, " n"],
) -> list[tuple[Spline, Matrix]]:
    """Each function with the covariance of its coefficients.

    The `misfits` and their `slopes` are in units of the noise, and `absorbed` is what the network's
    own residual hides of them. Each function's prior is that under which the readings are likeliest
    (MacKay, 1992). The band widens by the step from the present coefficients.
    """
    now, guess = (
        torch.cat([getattr(s, name) for s in splines]) for name in ("coefficients", "guess")
    )
    wanted = slopes @ (now - guess) - misfits - absorbed
    priors, left = [spline.prior for spline in splines], misfits
    for _ in range(_PASSES):
        scatter = _scatter(left)
        information, pull = slopes.T @ slopes / scatter**2, slopes.T @ wanted / scatter**2
        priors = _likeliest(priors, information, pull)
        precision = _precision(priors) + information
        best = torch.linalg.solve(precision, pull)
        left = slopes @ best - wanted

    rows, limits = zip(*(spline.constraints() for spline in splines), strict=True)
    matrix = torch.block_diag(*rows)
    change = _within(precision, best, matrix, torch.cat(limits) - matrix @ guess)
    shift = change - (now - guess)
    covariance, count = precision.inverse() + shift.outer(shift), PIECES + 3
    parts = [slice(count * number, count * (number + 1)) for number in range(len(splines))]
    return [
        (
            Spline(s.name, s.sought, (guess + change)[part], Prior(*(v / scatter for v in prior))),
            covariance[part, part],
        )
        for s, part, prior in zip(splines, parts, priors, strict=True)
    ]


def _precision(priors: Sequence[Prior]) -> Matrix:
    return torch.block_diag(*(prior.rows().T @ prior.rows() for prior in priors))


def _likeliest(priors: list[Prior], information: Matrix, pull: Tensor) -> list[Prior]:
    """For one function after another, the prior with the greatest evidence."""

    def evidence(trial: Sequence[Prior]) -> float:
        before = _precision(trial)
        fit = pull @ torch.linalg.solve(before + information, pull)
        return float(fit + before.logdet() - (before + information).logdet())

    for number in range(len(priors)):
        before, after = priors[:number], priors[number + 1 :]
        trials = ([*before, Prior(*pair), *after] for pair in product(_BENDS, _SPREADS))
        priors = max(trials, key=evidence)
    return priors


def _scatter(misfits: Tensor) -> float:
    """The factor on the noise. A misfit above it is the equation's, and is not to be fitted.

    Such a misfit lasts for many readings, which then tell no more than a few would.
    """
    size = float(misfits.square().mean())
    alike = min(max(float((misfits[1:] * misfits[:-1]).mean()) / (size + 1e-30), 0), 0.98)
    return float(max(1, size * (1 + alike) / (1 - alike)) ** 0.5)


def _within(precision: Matrix, free: Tensor, rows: Tensor, limits: Tensor) -> Tensor:
    """The x nearest to `free` in the norm of the `precision`, with rows·x ≤ limits."""
    factor = torch.linalg.cholesky(precision)
    # Lawson and Hanson's least-distance problem, in y = Lᵀ(x − free).
    whitened = torch.linalg.solve_triangular(factor, rows.T, upper=False)
    system = torch.cat([-whitened, (rows @ free - limits)[None]])
    system = system / system.norm(dim=0)
    last = torch.eye(len(system)).double()[-1]
    left = system @ torch.tensor(nnls(system.numpy(), last.numpy(), maxiter=10_000)[0]) - last
    step = (-left[:-1] / left[-1])[:, None]
    return free + torch.linalg.solve_triangular(factor.T, step, upper=True)[:, 0]
