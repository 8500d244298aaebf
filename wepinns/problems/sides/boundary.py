"""What every boundary condition provides, and those that are a single word."""

from dataclasses import dataclass
from typing import Any

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.laws.base import Law, State, positive_mask
from wepinns.laws.scalar import ScalarLaw


@dataclass(frozen=True)
class Face:
    """Some points of a side, in the user's units."""

    law: Law
    """The law at those points."""
    axis: int
    outward: int
    """The normal along `axis`: −1 or 1."""
    x: Float[Tensor, "... dim"]
    t: Float[Tensor, "..."]

    @property
    def coordinates(self) -> dict[str, Tensor]:
        return {**dict(zip("xyz", self.x.unbind(-1), strict=False)), "t": self.t}


class BoundaryCondition:
    """What happens at a side. A subclass overrides `outer` or `flux`.

    `inner` is the state just inside each point of the face. Every method must act on each point
    alone, be differentiable in `inner`, and keep its device.
    """

    wraps = False
    """The side is joined to the opposite one."""
    is_open = False
    """It prescribes nothing."""
    is_free = False
    """It is left to the measurements."""
    is_closed = False
    """Nothing passes, and waves come back."""
    has_data = True
    """It brings data of its own, which may vary in time."""
    is_whole = False
    """`outer` does not depend on `inner`."""

    @property
    def gives_flux(self) -> bool:
        """Whether `flux` is its own."""
        return type(self).flux is not BoundaryCondition.flux

    def outer(self, face: Face, inner: State) -> State:
        """The state beyond the side. Only the waves that enter from it act."""
        return inner

    def trace(self, face: Face, inner: State, outer: State | None = None) -> State:
        """The state on the face."""
        outer = self.outer(face, inner) if outer is None else outer
        return inner if outer is inner else upwind_state(face, inner, outer)

    def flux(self, face: Face, inner: State) -> State | None:
        """The flux of the conserved quantities along the axis, if it is not that of the trace."""
        return None

    def held(self, law: Law, axis: int) -> list[int]:
        """The variables that it holds against diffusion. No other diffuses through the side."""
        return list(range(len(law.variables))) if self.is_whole else []

    def check(self, face: Face, inner: State, diffuses: list[bool]) -> None:
        """Raise `InputError` if it cannot act on `inner`, the initial state, at all these times."""


@dataclass(frozen=True)
class Side:
    name: str
    axis: int
    upper: bool
    condition: BoundaryCondition
    field: Any = None
    """Plain data from which the condition is built again, with no other file."""

    @property
    def outward(self) -> int:
        return 1 if self.upper else -1

    @property
    def is_users(self) -> bool:
        """Whether the condition is a user's own class, of which no exact solution can know."""
        return isinstance(self.field, dict) and "_target_" in self.field


def upwind_state(face: Face, inner: State, outer: State) -> State:
    """The Riemann solution on a side: exact for a scalar law, linearised for a system."""
    law = face.law
    if isinstance(law, ScalarLaw):
        left, right = (inner, outer)[:: face.outward]
        return law.riemann_state(left, right, face.axis)
    with torch.no_grad():
        mean = (inner + outer) / 2
        outward = torch.stack(law.wave_speeds(mean, face.axis)) * face.outward
    if (outward > 0).all() or (outward < 0).all():  # Supersonic, so no eigenvector is needed.
        return inner.where(outward[0, ..., None] > 0, outer)
    with torch.no_grad():
        speeds, waves = torch.linalg.eig(law.jacobian(mean, face.axis).nan_to_num() * face.outward)
        enters = speeds.real < 0
        entering = ((waves * enters[..., None, :]) @ torch.linalg.inv_ex(waves).inverse).real
        identity = torch.eye(inner.shape[-1], dtype=inner.dtype, device=inner.device)
        entering = torch.where(enters.all(-1)[..., None, None], identity, entering.nan_to_num())
    conserved = law.conserved(inner)
    change = (entering @ (law.conserved(outer) - conserved)[..., None])[..., 0]
    state = law.primitive_near(conserved + change, mean)
    return state.maximum(inner.minimum(outer) / 4).where(positive_mask(law, state), state)


class Outflow(BoundaryCondition):
    is_open, has_data = True, False


class Periodic(BoundaryCondition):
    wraps, has_data = True, False


class Unknown(BoundaryCondition):
    is_free, has_data = True, False


class Wall(BoundaryCondition):
    """A mirror, behind which the flow is the same with its normal velocity reversed."""

    is_closed, has_data = True, False

    def outer(self, face: Face, inner: State) -> State:
        return face.law.mirrored(inner, face.axis)

    def trace(self, face: Face, inner: State, outer: State | None = None) -> State:
        return (inner + self.outer(face, inner)) / 2

    def held(self, law: Law, axis: int) -> list[int]:
        return [law.variables.index(law.velocity[axis])]
