"""From the residuals of many volumes to one conservation loss and one entropy loss."""

from dataclasses import dataclass
from typing import Protocol

from torch import Tensor

from wepinns.losses.balance import Residuals
from wepinns.settings import NonNegative, Positive, Share
from wepinns.windows.window import Window

Losses = tuple[Tensor, Tensor]

_WHOLE_NOISE = 0.25
"""The errors of a lattice's faces partly cancel, so a smaller residual of the whole is real."""


class Penalty(Protocol):
    def __call__(self, residuals: Residuals, window: Window, progress: float) -> Losses:
        """`progress` is the share of the training that is done."""


@dataclass(frozen=True)
class Squares:
    """The paper's Σ|R|²/|D| and max over κ of Σ(E⁺)²/|D|, in the user's units."""

    def __call__(self, residuals: Residuals, window: Window, progress: float = 1) -> Losses:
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

    `noise` adds to each volume's ε that share of the flux's variation on its faces. A residual
    below it may be the rule's error on a front, and its gradient would drown the smooth parts'.
    """

    first_epsilon: Positive
    epsilon: Positive
    annealing: Share
    wholes: bool = False
    noise: NonNegative = 0.0

    def __call__(self, residuals: Residuals, window: Window, progress: float) -> Losses:
        left = max(0.0, 1 - progress / self.annealing)
        epsilon = self.epsilon * (self.first_epsilon / self.epsilon) ** left
        conservation, entropy = residuals.per_unit_volume(window)
        noise = self.noise * residuals.roughness(window) if self.noise else 0 * residuals.size
        loss = _root(conservation, epsilon, noise)
        if self.wholes:
            whole, its_noise = (residuals.by_lattice(x).mean(-1) for x in (conservation, noise))
            loss = loss + _root(whole, epsilon, _WHOLE_NOISE * its_noise)
        return loss, _root(entropy.relu(), epsilon, noise)


def _root(r: Tensor, epsilon: float, noise: Tensor) -> Tensor:
    knee = epsilon + noise
    return (1 + epsilon) * ((r.square() + knee.square()).sqrt() - knee).mean()
