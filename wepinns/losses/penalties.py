"""From the residuals of many volumes to one conservation loss and one entropy loss."""

from dataclasses import dataclass
from typing import Protocol

from torch import Tensor

from wepinns.losses.balance import Residuals
from wepinns.losses.entropy import relative_entropy_residual
from wepinns.problems.scaled import ScaledProblem


class Penalty(Protocol):
    def __call__(self, residuals: Residuals, scaled: ScaledProblem) -> tuple[Tensor, Tensor]: ...


@dataclass(frozen=True)
class Squares:
    """The paper's Σ|R|²/|D| and max over κ of Σ(E⁺)²/|D|, in the user's units."""

    def __call__(self, residuals: Residuals, scaled: ScaledProblem) -> tuple[Tensor, Tensor]:
        conservation = (residuals.conservation.square() / residuals.size).sum()
        return conservation, (residuals.entropy.relu().square() / residuals.size).sum(1).max()


@dataclass(frozen=True)
class Roots:
    """The mean of √(r² + ε²) − ε, for r a residual per unit volume, free of units.

    The L1 error of a solution is bounded by the L1 norm of its residual, and a volume that a front
    spoils weighs no more than it should.
    """

    epsilon: float = 1e-3

    def __call__(self, residuals: Residuals, scaled: ScaledProblem) -> tuple[Tensor, Tensor]:
        scale, rate = scaled.conserved_scale, scaled.duration / residuals.size.mean()
        if len(residuals.entropy) > 1 or len(scale) == 1:
            entropy = residuals.entropy / scale
        else:
            entropy = relative_entropy_residual(
                scaled.law, residuals.entropy, residuals.conservation, residuals.mean, scale
            )
        conservation = residuals.conservation * (rate / scale[:, None])
        return self._root(conservation), self._root(entropy.relu() * rate)

    def _root(self, r: Tensor) -> Tensor:
        return (r.square() + self.epsilon**2).sqrt().mean() - self.epsilon
