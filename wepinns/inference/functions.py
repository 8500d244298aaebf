"""The posterior of unknown functions, linearised about a trained network."""

from collections.abc import Sequence

import torch
from jaxtyping import Float
from scipy.optimize import nnls
from torch import Tensor

from wepinns.splines import PIECES, Spline, bending

Matrix = Float[Tensor, "coefficients coefficients"]

_BENDS = torch.logspace(0, 2.2, 15, dtype=torch.float64) * 2 / PIECES**2
"""The least is that of a parabola which spans the bounds."""


def posterior(
    splines: Sequence[Spline],
    slopes: Float[Tensor, "n coefficients"],
    misfits: Float[Tensor, " n"],
    absorbed: Float[Tensor, " n"],
) -> list[tuple[Spline, Matrix]]:
    """Each function with the covariance of its coefficients.

    The `misfits` and their `slopes` are in units of the noise. Each function's smoothness is that
    under which the readings are likeliest (MacKay, 1992). `absorbed` is what the network's own
    residual hides of the misfits, and the band widens by the shift that it would bring.
    """
    now, guess = (
        torch.cat([getattr(s, name) for s in splines]) for name in ("coefficients", "guess")
    )
    # A misfit above the noise is the network's or the equation's, and is not to be fitted.
    scatter = max(1.0, float(misfits.square().mean().sqrt()))
    slopes, misfits, absorbed = slopes / scatter, misfits / scatter, absorbed / scatter
    wanted = slopes @ (now - guess) - misfits
    information, pull = slopes.T @ slopes, slopes.T @ wanted
    identity = torch.eye(len(splines[0].guess)).double()

    def prior(bends: Sequence[float]) -> Matrix:
        """Beside its smoothness, a function is expected within about its bounds."""
        return torch.block_diag(*(bending() / bend**2 + identity / 4 for bend in bends))

    def evidence(bends: Sequence[float]) -> float:
        precision = prior(bends) + information
        fit = pull @ torch.linalg.solve(precision, pull)
        return float(fit + prior(bends).logdet() - precision.logdet())

    bends = [spline.bend for spline in splines]
    for number in [*range(len(splines))] * 2:
        trials = ([*bends[:number], bend, *bends[number + 1 :]] for bend in _BENDS.tolist())
        bends = max(trials, key=evidence)

    precision = prior(bends) + information
    rows, limits = zip(*(spline.constraints() for spline in splines), strict=True)
    matrix = torch.block_diag(*rows)
    change = _within(precision, now - guess, matrix, torch.cat(limits) - matrix @ guess)
    shift = torch.linalg.solve(precision, pull - slopes.T @ absorbed) - (now - guess)
    covariance, count = precision.inverse() + shift.outer(shift), len(identity)
    parts = [slice(count * number, count * (number + 1)) for number in range(len(splines))]
    return [
        (Spline(s.name, s.sought, (guess + change)[part], bend), covariance[part, part])
        for s, part, bend in zip(splines, parts, bends, strict=True)
    ]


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
