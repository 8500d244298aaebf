"""A body in the flow, and what crosses its outline."""

from dataclasses import dataclass
from typing import Any

import torch
from shapely.geometry.base import BaseGeometry

from wepinns.geometry.box import Points
from wepinns.laws import oblique
from wepinns.laws.base import State
from wepinns.problems.sides.boundary import BoundaryCondition, Face


@dataclass(frozen=True)
class Body:
    """Each `normal` is a unit vector that points out of the fluid, into the body."""

    name: str
    shape: BaseGeometry
    """One polygon or several. It may reach past the domain."""
    condition: BoundaryCondition
    field: Any
    """Plain data from which it is built again, with no other file."""

    def outer(self, face: Face, normal: Points, inner: State) -> State:
        """The state beyond the outline."""
        if not self.condition.is_closed:
            return inner if self.condition.gives_flux else self.condition.outer(face, inner)
        return oblique.mirrored(face.law, inner, normal) if face.law.velocity else inner

    def flux(self, face: Face, normal: Points, inner: State) -> State:
        """What leaves the fluid. A wall takes only the pressure, raised by any flow into it."""
        if self.condition.is_closed and not face.law.velocity:
            return torch.zeros_like(inner)
        if (given := self.condition.flux(face, inner)) is not None:
            return -given
        return oblique.hll_flux(face.law, inner, self.outer(face, normal, inner), normal)
