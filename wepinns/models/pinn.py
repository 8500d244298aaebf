"""The strong-form PINN of Raissi, Perdikaris and Karniadakis (2019)."""

from dataclasses import asdict, dataclass

from wepinns.losses.pointwise import Pointwise, with_partials
from wepinns.models.base import Budget, Model, Terms
from wepinns.settings import NonNegative
from wepinns.volumes.collocation import Cloud
from wepinns.windows.window import Window


@dataclass(frozen=True)
class Weights:
    conservation: NonNegative
    data: NonNegative


class PINN(Model):
    """The mean squares of the pointwise residual, and of the misfit to the data."""

    def __init__(self, window: Window, budget: Budget, weights: Weights) -> None:
        super().__init__(window, budget, asdict(weights))
        self.pointwise = Pointwise(window)

    def losses(self, sample: Cloud) -> Terms:
        field = self.network.field()
        residual = self.pointwise.residual(sample.inside, *with_partials(field, sample.inside))
        return {
            "conservation": residual.square().mean(),
            "data": self.pointwise.misfit(sample, field),
        }
