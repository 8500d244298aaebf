"""How the balances of many volumes count in the conservation loss and the entropy loss."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from torch import Tensor

from wepinns.losses.balance import Balances
from wepinns.losses.residual import Residual
from wepinns.settings import Fraction, NonNegative, Positive, Share
from wepinns.windows.window import Window

_WHOLE_NOISE = 0.25
"""The errors of a lattice's faces partly cancel, so a smaller residual of the whole is real."""
_SMALLEST = 1e-3, 0.03
"""A variable counts as no smaller than the window's thinnest gas, within these shares of its scale.
More weight than that on the calm before a shock would hold the shock back."""


class Penalty(ABC):
    @abstractmethod
    def residuals(
        self, balances: Balances, window: Window, progress: float
    ) -> tuple[list[Residual], list[Residual]]:
        """Those of conservation and of entropy. `progress` is the share of the steps done."""


@dataclass(frozen=True)
class Squares(Penalty):
    """The paper's Σ|R|²/|D| and max over κ of Σ(E⁺)²/|D|, in the user's units."""

    def residuals(
        self, balances: Balances, window: Window, progress: float
    ) -> tuple[list[Residual], list[Residual]]:
        size, sums = balances.size, balances.sums
        factor = window.duration / (window.conserved_scale.max() * size.mean().sqrt())
        conservation, entropy = (
            values * (factor / size.sqrt()) for values in (balances.conservation, balances.entropy)
        )
        worst = entropy[entropy.relu().square().sum(1).argmax(0, keepdim=True)]

        def squared(values: Tensor, inequality: bool) -> list[Residual]:
            unit = values.numel() / factor**2
            return [Residual(values, inequality=inequality, threshold=None, unit=unit, sums=sums)]

        return squared(conservation, False), squared(worst, True)


@dataclass(frozen=True)
class Roots(Penalty):
    """The mean of (1 + ε)(√(r² + ε²) − ε), for r a residual per unit volume, free of units.

    With a small ε this is the L1 norm of the residual, which bounds the L1 error and lets no volume
    that a front spoils weigh more than it should. But an untrained network would then write off a
    whole wave as an outlier. So ε may start large, where this is a mean square, and fall
    geometrically over the share `annealing` of the training.

    With `wholes`, each lattice also counts as one volume. The faces inside it cancel, and their
    quadrature errors with them.

    `noise` adds to each volume's ε that share of the flux's variation on its faces. A residual
    below it may be the rule's error on a front, and its gradient would drown the smooth parts'.

    With `local`, a residual of a law with positive variables weighs more where its variable is
    small, by that power of the ratio. The energy of cold gas beside a blast would not count else.
    That does not hold beside a vacuum, which would outweigh whatever is to flow into it.
    """

    first_epsilon: Positive | None
    epsilon: Positive
    annealing: Share
    wholes: bool = False
    noise: NonNegative = 0.0
    local: Fraction = 0.0

    def residuals(
        self, balances: Balances, window: Window, progress: float
    ) -> tuple[list[Residual], list[Residual]]:
        left = max(0.0, 1 - progress / self.annealing)
        epsilon = self.epsilon * ((self.first_epsilon or self.epsilon) / self.epsilon) ** left
        noise = self.noise * balances.roughness(window) if self.noise else 0 * balances.size
        conservation, entropy = (
            Residual(values, threshold=epsilon + noise, weights=1 + epsilon, sums=balances.sums)
            for values in balances.per_unit_volume(window)
        )
        entropy.inequality = True
        if self.local and window.law.positive and not window.has_vacuum:
            smallest = min(max(window.thinnest, _SMALLEST[0]), _SMALLEST[1])
            gain = balances.magnitude(window).clamp(smallest, 1) ** -self.local
            conservation.threshold = epsilon / gain + noise
            conservation.weights *= gain
            entropy.weights *= gain.amin(0, keepdim=True)
        if not self.wholes:
            return [conservation], [entropy]
        whole = Residual(
            balances.by_lattice(conservation.values).mean(-1),
            threshold=epsilon + _WHOLE_NOISE * balances.by_lattice(noise).mean(-1),
            weights=1 / balances.by_lattice(1 / conservation.weights + 0 * noise).mean(-1),
            means_of=conservation,
        )
        return [conservation, whole], [entropy]
