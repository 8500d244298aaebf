"""Weak waves keep their shape, so a network is shown each family's, moving at its own speed."""

from dataclasses import dataclass
from typing import Self

from jaxtyping import Float
from torch import Tensor

from wepinns.networks.part import Part
from wepinns.networks.query import Query, Rows
from wepinns.windows.linear_waves import LinearWaves, are_weak
from wepinns.windows.snapshot import fine_grid
from wepinns.windows.window import Window


@dataclass(eq=False, repr=False)
class Characteristics(Part):
    """wₖ(x − λₖt), for the characteristic variables wₖ of a 1D window's start."""

    speeds: Float[Tensor, "families 1"]
    shapes: Float[Tensor, "families points"]
    margin: float
    """The shapes go on so far beyond each side, with the waves that will come in there."""

    @classmethod
    def of(cls, window: Window) -> Self | None:
        if not are_weak(window):
            return None
        waves = LinearWaves(window)
        margin = 1.1 * float(waves.speeds.abs().max())
        shapes = waves.extended(fine_grid(1) * (1 + 2 * margin) - margin)
        return cls(waves.speeds[:, None].float(), shapes.T.float(), margin)

    def forward(self, at: Query) -> Rows:
        place = (at.x - self.speeds * at.t + self.margin) / (1 + 2 * self.margin)
        place = place.clamp(0, 1) * (self.shapes.shape[1] - 1)
        below = place.long().clamp(max=self.shapes.shape[1] - 2)
        return self.shapes.gather(1, below).lerp(self.shapes.gather(1, below + 1), place - below)
