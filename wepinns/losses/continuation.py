"""Terms that lead the training to the physical solution, and vanish before it ends."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import normalize, pad

from wepinns.errors import InputError
from wepinns.settings import NonNegative, Share
from wepinns.volumes.boxes import UnitPoints
from wepinns.volumes.surroundings import surroundings
from wepinns.windows.window import Window


@dataclass(frozen=True)
class Fading:
    """From `first` to `last` geometrically, in the share `until` of the steps, and then 0."""

    first: NonNegative = 0.0
    last: NonNegative = 0.0
    until: Share = 1.0

    def __post_init__(self) -> None:
        if self.first and not self.last:
            raise InputError("it falls geometrically, so `last` must be positive if `first` is")

    def __call__(self, progress: float) -> float:
        done = progress / self.until
        return self.first ** (1 - done) * self.last**done if done < 1 else 0.0


def viscous_shift(window: Window, z: UnitPoints, normal: Tensor, share: float) -> UnitPoints:
    """Along each face's normal by a `share` of the flow's length, but not out of the fluid."""
    way = pad(normalize(normal[:, :-1], eps=1e-300), (0, 1)) / window.extent
    reach = z.new_full(z.shape[:-1], share * min(window.scales.extent[:-1]))
    if window.problem.bodies:
        around = surroundings(window.problem)
        clearance = around.clearance(window.to_user(z)[0])
        reach = clearance.minimum(share * around.length(clearance))
    room = (z.minimum(1 - z).clamp(min=0) / way.abs()).where(way != 0, torch.inf).amin(-1)
    return reach.minimum(room)[..., None] * way
