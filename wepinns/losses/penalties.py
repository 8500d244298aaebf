"""From the residuals of many volumes to one conservation loss and one entropy loss."""

from dataclasses import dataclass
from typing import Protocol

from jaxtyping import Float
from torch import Tensor

from wepinns.losses.balance import Residuals
from wepinns.settings import Fraction, NonNegative, Positive, Share
from wepinns.windows.window import Window

Losses = tuple[Tensor, Tensor]

_WHOLE_NOISE = 0.25
"""The errors of a lattice's faces partly cancel, so a smaller residual of the whole is real."""
_SMALLEST = 0.03


class Penalty(Protocol):
    def __call__(self, residuals: Residuals, window: Window, progress: float) -> Losses:
        """`progress` is the share of the training that is done."""


@dataclass
class Misfits:
    """A penalty as Gauss-Newton needs it: the residuals that it would make small."""

    conservation: Float[Tensor, "m cells"]
    entropy: Float[Tensor, "k cells"]
    emphasis: Tensor | float = 1.0
    """A weight for each conservation residual."""
    knee: Tensor | None = None
    """The size below which a cell's residuals count by their squares; None for all sizes."""
    whole_knee: float = 0.0
    """If not 0, each lattice also counts as one volume, with this share of its cells' knee."""


@dataclass(frozen=True)
class Squares:
    """The paper's Σ|R|²/|D| and max over κ of Σ(E⁺)²/|D|, in the user's units."""

    def __call__(self, residuals: Residuals, window: Window, progress: float = 1) -> Losses:
        conservation = (residuals.conservation.square() / residuals.size).sum()
        return conservation, (residuals.entropy.relu().square() / residuals.size).sum(1).max()

    def misfits(self, residuals: Residuals, window: Window, progress: float) -> Misfits:
        """The roots of the summands, times one constant that frees them of units."""
        size = residuals.size
        rate = window.duration / (window.conserved_scale.max() * (size * size.mean()).sqrt())
        entropy = residuals.entropy * rate
        worst = entropy.relu().square().sum(1).argmax(0, keepdim=True)
        return Misfits(residuals.conservation * rate, entropy[worst])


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

    With `local`, a residual weighs more where its variable is small, by that power of the ratio.
    The energy of cold gas beside a blast would otherwise not count at all.
    """

    first_epsilon: Positive
    epsilon: Positive
    annealing: Share
    wholes: bool = False
    noise: NonNegative = 0.0
    local: Fraction = 0.0

    def __call__(self, residuals: Residuals, window: Window, progress: float) -> Losses:
        epsilon, misfits = self._epsilon(progress), self.misfits(residuals, window, progress)
        assert misfits.knee is not None
        loss = (misfits.emphasis * _root(misfits.conservation, misfits.knee)).mean()
        if self.wholes:
            whole, knee = (
                residuals.by_lattice(x).mean(-1) for x in (misfits.conservation, misfits.knee)
            )
            loss = loss + _root(whole, epsilon + _WHOLE_NOISE * (knee - epsilon)).mean()
        entropy = _root(misfits.entropy.relu(), misfits.knee).mean()
        return (1 + epsilon) * loss, (1 + epsilon) * entropy

    def misfits(self, residuals: Residuals, window: Window, progress: float) -> Misfits:
        noise = self.noise * residuals.roughness(window) if self.noise else 0 * residuals.size
        knee = self._epsilon(progress) + noise
        misfits = Misfits(*residuals.per_unit_volume(window), knee=knee)
        misfits.whole_knee = _WHOLE_NOISE * self.wholes
        if self.local:
            misfits.emphasis = residuals.magnitude(window).clamp(_SMALLEST, 1) ** -self.local
        return misfits

    def _epsilon(self, progress: float) -> float:
        left = max(0.0, 1 - progress / self.annealing)
        return float(self.epsilon * (self.first_epsilon / self.epsilon) ** left)


def _root(r: Tensor, knee: Tensor) -> Tensor:
    return (r.square() + knee.square()).sqrt() - knee
