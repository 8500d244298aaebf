"""From the residuals of many volumes to one conservation loss and one entropy loss."""

from dataclasses import dataclass
from typing import Protocol

from torch import Tensor

from wepinns.losses.balance import Residuals
from wepinns.problems.scaled import ScaledProblem
from wepinns.settings import Positive, Share

Losses = tuple[Tensor, Tensor]


class Penalty(Protocol):
    def __call__(self, residuals: Residuals, scaled: ScaledProblem, progress: float) -> Losses:
        """`progress` is the share of the training that is done."""


@dataclass(frozen=True)
class Squares:
    """The paper's Σ|R|²/|D| and max over κ of Σ(E⁺)²/|D|, in the user's units."""

    def __call__(self, residuals: Residuals, scaled: ScaledProblem, progress: float = 1) -> Losses:
        conservation = (residuals.conservation.square() / residuals.size).sum()
        return conservation, (residuals.entropy.relu().square() / residuals.size).sum(1).max()


@dataclass(frozen=True)
class Roots:
    """The mean of (1 + ε)(√(r² + ε²) − ε), for r a residual per unit volume, free of units.

    With a small ε this is the L1 norm of the residual, which bounds the L1 error and lets no volume
    that a front spoils weigh more than it should. But an untrained network would then write off a
    whole wave as an outlier. So ε starts large, where this is a mean square, and falls
    geometrically over the share `annealing` of the training.

    With `wholes`, each lattice also counts as one volume. The faces inside it cancel, and their
    quadrature errors with them.
    """

    first_epsilon: Positive
    epsilon: Positive
    annealing: Share
    wholes: bool = False

    def __call__(self, residuals: Residuals, scaled: ScaledProblem, progress: float) -> Losses:
        left = max(0.0, 1 - progress / self.annealing)
        epsilon = self.epsilon * (self.first_epsilon / self.epsilon) ** left
        conservation, entropy = residuals.per_unit_volume(scaled)
        loss = _root(conservation, epsilon)
        if self.wholes:
            loss = loss + _root(conservation.unflatten(1, (residuals.groups, -1)).mean(2), epsilon)
        return loss, _root(entropy.relu(), epsilon)


def _root(r: Tensor, epsilon: float) -> Tensor:
    return (1 + epsilon) * ((r.square() + epsilon**2).sqrt().mean() - epsilon)
