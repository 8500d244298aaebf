"""From the residuals of many volumes to one conservation loss and one entropy loss."""

from dataclasses import dataclass
from typing import Protocol

from torch import Tensor

from wepinns.losses.balance import Residuals
from wepinns.problems.scaled import ScaledProblem
from wepinns.settings import Positive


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

    epsilon: Positive = 1e-3

    def __call__(self, residuals: Residuals, scaled: ScaledProblem) -> tuple[Tensor, Tensor]:
        conservation, entropy = residuals.per_unit_volume(scaled)
        return self._root(conservation), self._root(entropy.relu())

    def _root(self, r: Tensor) -> Tensor:
        return (r.square() + self.epsilon**2).sqrt().mean() - self.epsilon
