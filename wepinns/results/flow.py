"""Pressure, speed and Mach number, for any 2D law that has a velocity."""

from functools import cached_property

import torch
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.laws.limits import inner_state
from wepinns.laws.oblique import flux_along, speeds_along
from wepinns.laws.shallow_water import ShallowWater
from wepinns.problems.problem import Problem


class Flow:
    """Some states at the end of a run. `x` matters only if the law varies from place to place."""

    def __init__(self, problem: Problem, state: State, x: Points | None = None) -> None:
        self.problem, self.state = problem, state
        self.law = law = problem.law if x is None else problem.law_at(x, problem.end)
        self.velocity = state[..., [law.variables.index(name) for name in law.velocity]]
        angle = torch.atan2(self.velocity[..., 1], self.velocity[..., 0])
        self.direction = torch.stack([angle.cos(), angle.sin()], -1)

    @cached_property
    def momentum(self) -> Points:
        return self.law.conserved(self.state)[..., self._momenta]

    @cached_property
    def pressure(self) -> Tensor:
        """The flux of momentum across the flow, which is that of the same fluid at rest.

        To stop the fluid instead would heat a gas that is typed in conserved variables.
        """
        return self._push(turned(self.direction))

    @cached_property
    def dynamic_pressure(self) -> Tensor:
        """ρ|u|²/2."""
        return (self._push(self.direction) - self.pressure) / 2

    @property
    def speed(self) -> Tensor:
        slow, fast = self._waves
        return (fast + slow) / 2

    @property
    def sound(self) -> Tensor:
        slow, fast = self._waves
        return (fast - slow) / 2

    @property
    def mach(self) -> Tensor:
        """For shallow water it is the Froude number."""
        return self.speed / self.sound

    @property
    def mach_name(self) -> str:
        return "froude" if isinstance(self.law, ShallowWater) else "mach"

    def cp(self, stream: "Flow") -> Tensor:
        return (self.pressure - stream.pressure) / stream.dynamic_pressure

    @cached_property
    def _waves(self) -> tuple[Tensor, Tensor]:
        return speeds_along(self.law, self.state, self.direction)

    def _push(self, normal: Points) -> Tensor:
        return (flux_along(self.law, self.state, normal)[..., self._momenta] * normal).sum(-1)

    @cached_property
    def _momenta(self) -> list[int]:
        """The conserved quantity that a wall across each axis reverses."""
        law = self.problem.law
        moving = self.state.new_tensor(inner_state(self.problem.data_states, law))
        own = law.conserved(moving)
        mirrored = (law.conserved(law.mirrored(moving, axis)) for axis in range(law.dim))
        return [int(((own - other) / own).nan_to_num().argmax()) for other in mirrored]


def turned(vectors: Points) -> Points:
    """A quarter turn to the left."""
    return torch.stack([-vectors[..., 1], vectors[..., 0]], -1)
