"""Where and when a problem is posed."""

from dataclasses import dataclass

import torch
from jaxtyping import Bool
from torch import Tensor

from wepinns.geometry.box import Box, Points
from wepinns.problems.bodies.body import Body
from wepinns.problems.bodies.fluid import Fluid


@dataclass(frozen=True, eq=False)
class Domain(Box):
    """A box less its bodies, from a start to an end."""

    start: float
    end: float
    times: list[float]
    """Those at which errors are reported."""
    is_steady: bool
    """If so, the initial data are a first guess, and the time is only a unit: one crossing."""
    bodies: list[Body]
    fluid: Fluid | None
    """What the bodies leave of a 2D box."""

    @property
    def coordinates(self) -> list[str]:
        """Those that its user knows."""
        return self.axes if self.is_steady else list(self.domain)

    @property
    def is_cuboid(self) -> bool:
        """Whether it is a whole box in space and time, as the paper's theory and baselines need."""
        return not (self.is_steady or self.bodies)

    @property
    def takes_triangles(self) -> bool:
        """Boxes cannot fit a body. In steady flow they would spend most of their nodes on time."""
        return self.dim == 2 and not self.is_cuboid

    def slabs(self, cuts: Tensor) -> Tensor:
        """These cuts of the unit of time. A steady flow has one slab."""
        return cuts.new_tensor([0, 1]) if self.is_steady else cuts

    def in_body(self, x: Points) -> Bool[Tensor, "..."]:
        if not (self.bodies and self.fluid):
            return torch.zeros_like(x[..., 0], dtype=torch.bool)
        return self.fluid.in_body(x)

    def without_bodies(self, x: Points, values: Tensor) -> Tensor:
        """`values` at these points, with any further axes, but NaN inside a body."""
        inside = self.in_body(x)
        return values.masked_fill(inside[(..., *[None] * (values.dim() - inside.dim()))], torch.nan)
